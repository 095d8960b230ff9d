// old-kernel PROGRAM [ARGUMENT...]: runs a program of this computer with every system call that came
// after Linux 3.0 failing with ENOSYS. qemu-arm passes such a failure on to the program that it emulates.
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      // Calls are numbered in order of arrival, and this is the first one after 3.0.
      BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, SYS_process_vm_readv, 2, 0),
      // OpenSSL leaves a shared segment to say that /dev/random has been ready. A Kindle boots without one.
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_shmget, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
  };
  const struct sock_fprog filter = {sizeof rules / sizeof rules[0], rules};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0)
    execvp(argv[1], argv + 1);
  perror("old-kernel");
  return 1;
}
