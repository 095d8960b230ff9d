// Tries each libc function that toolchain/patches or the shim makes work on an old kernel.
// Prints every check that fails, and exits with their number.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define CHECK(condition) (errno = 0, check(condition, #condition))

static int failures;
static volatile sig_atomic_t signals;

static void check(int passed, const char* text) {
  if (passed) return;
  printf("failed: %s (%s)\n", text, strerror(errno));
  failures++;
}

static void count_signal(int number) { signals += number == SIGALRM; }

static void try_fstat(int readable) {
  struct stat status;
  CHECK(fstat(readable, &status) == 0 && S_ISFIFO(status.st_mode));
  CHECK(fstat(999, &status) == -1 && errno == EBADF);
}

static void try_select(int readable) {
  fd_set set;
  FD_ZERO(&set);
  FD_SET(readable, &set);
  CHECK(select(readable + 1, &set, NULL, NULL, NULL) == 1);
  struct timeval timeout = {0, 1000};
  CHECK(select(0, NULL, NULL, NULL, &timeout) == 0 && timeout.tv_usec == 0);
}

static void try_epoll_pwait(int readable) {
  const int poller = epoll_create1(0);
  struct epoll_event event = {.events = EPOLLIN};
  sigset_t mask;
  sigemptyset(&mask);
  sigaddset(&mask, SIGALRM);
  signal(SIGALRM, count_signal);
  ualarm(50000, 0);
  // The masked signal must not end the wait, and must arrive after it.
  CHECK(epoll_pwait(poller, &event, 1, 500, &mask) == 0 && signals == 1);
  epoll_ctl(poller, EPOLL_CTL_ADD, readable, &event);
  CHECK(epoll_pwait(poller, &event, 1, 0, NULL) == 1);
}

static void try_limits(void) {
  struct rlimit64 wide;
  struct rlimit narrow = {100, 200};
  CHECK(getrlimit64(RLIMIT_CPU, &wide) == 0 && wide.rlim_max == RLIM64_INFINITY);
  CHECK(setrlimit64(RLIMIT_CPU, &wide) == 0);
  CHECK(setrlimit(RLIMIT_NOFILE, &narrow) == 0);
  CHECK(getrlimit64(RLIMIT_NOFILE, &wide) == 0 && wide.rlim_cur == 100 && wide.rlim_max == 200);
  wide.rlim_cur = 150;
  CHECK(setrlimit64(RLIMIT_NOFILE, &wide) == 0);
  CHECK(getrlimit(RLIMIT_NOFILE, &narrow) == 0 && narrow.rlim_cur == 150);
}

static void try_sendmmsg(void) {
  int pair[2];
  socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, pair);
  struct iovec parts[] = {{"a", 1}, {"bc", 2}};
  struct mmsghdr messages[] = {{.msg_hdr = {.msg_iov = &parts[0], .msg_iovlen = 1}},
                               {.msg_hdr = {.msg_iov = &parts[1], .msg_iovlen = 1}}};
  char got[4];
  CHECK(sendmmsg(pair[0], messages, 2, 0) == 2 && messages[1].msg_len == 2);
  CHECK(read(pair[1], got, sizeof got) == 1 && read(pair[1], got, sizeof got) == 2);
  CHECK(sendmmsg(999, messages, 2, 0) == -1 && errno == EBADF);
}

static void try_accept4(void) {
  struct sockaddr_in place = {.sin_family = AF_INET, .sin_port = htons(7)};
  place.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  const int listener = socket(AF_INET, SOCK_STREAM, 0);
  CHECK(bind(listener, &place, sizeof place) == 0 && listen(listener, 1) == 0);
  CHECK(connect(socket(AF_INET, SOCK_STREAM, 0), &place, sizeof place) == 0);
  int accepted;
  CHECK((accepted = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK)) >= 0);
  CHECK(fcntl(accepted, F_GETFD) == FD_CLOEXEC && (fcntl(accepted, F_GETFL) & O_NONBLOCK));
}

static void try_getentropy(void) {
  char first[257] = {0}, second[257] = {0};
  CHECK(getentropy(first, 256) == 0 && getentropy(second, 256) == 0);
  CHECK(memcmp(first + 240, second + 240, 16) != 0);
  CHECK(getentropy(first, 257) == -1 && errno == EIO);
}

static void try_time(void) {
  struct timeval before, after;
  time_t stored = 0;
  gettimeofday(&before, NULL);
  const time_t now = time(&stored);
  gettimeofday(&after, NULL);
  CHECK(now == stored && before.tv_sec <= now && now <= after.tv_sec);
}

int main(void) {
  int ends[2];
  CHECK(pipe(ends) == 0 && write(ends[1], "x", 1) == 1);
  try_fstat(ends[0]);
  try_select(ends[0]);
  try_epoll_pwait(ends[0]);
  try_limits();
  try_sendmmsg();
  try_accept4();
  try_getentropy();
  try_time();
  return failures;
}
