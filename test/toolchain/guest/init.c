// Process 1 of the boot test. Prepares as much of a system as Node needs, runs calls.c and then
// scenario.js on the bundle's libraries, and ends the machine. Static, so that it runs where they do not.
#define _GNU_SOURCE
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#define LIB "/bundle/runtime/lib"

static void end_machine(void) {
  puts("guest-ended");
  tcdrain(STDOUT_FILENO);
  reboot(RB_AUTOBOOT);
}

static void must(long result, const char* what) {
  if (result >= 0) return;
  perror(what);
  end_machine();
}

static void run(const char* name, const char* program, const char* argument) {
  const pid_t child = fork();
  must(child, "fork");
  if (child == 0) {
    execl(LIB "/ld-linux-armhf.so.3", LIB "/ld-linux-armhf.so.3", "--preload", LIB "/libcompat.so",
          "--library-path", LIB ":/usr/lib", program, argument, NULL);
    perror("exec");
    _exit(126);
  }
  int status = 0;
  must(waitpid(child, &status, 0), "waitpid");
  printf("report %s %d\n", name, WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
}

int main(void) {
  setvbuf(stdout, NULL, _IONBF, 0);
  struct utsname system;
  must(uname(&system), "uname");
  // The kernel may have left a line unfinished.
  printf("\nreport kernel \"%s\"\n", system.release);

  must(mount("proc", "/proc", "proc", 0, NULL), "mount /proc");
  must(mount("tmpfs", "/var/tmp", "tmpfs", 0, NULL), "mount /var/tmp");
  must(setenv("PATH", "/bin", 1), "setenv");
  must(mknod("/dev/null", S_IFCHR | 0666, makedev(1, 3)), "/dev/null");
  must(mknod("/dev/random", S_IFCHR | 0666, makedev(1, 8)), "/dev/random");
  must(mknod("/dev/urandom", S_IFCHR | 0666, makedev(1, 9)), "/dev/urandom");
  struct ifreq loopback = {.ifr_name = "lo", .ifr_flags = IFF_UP};
  must(ioctl(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), SIOCSIFFLAGS, &loopback), "lo");
  // Certificates need the date, which comes from the kernel's command line.
  const long now[2] = {atol(getenv("NOW")), 0};
  must(syscall(SYS_settimeofday, now, NULL), "settimeofday");

  run("callsExit", "/calls", NULL);
  run("scenarioExit", "/bundle/runtime/node", "/scenario.cjs");
  end_machine();
}
