// libcompat.so, preloaded into Node on the device, with either toolchain's libc.
// What only Linux 2.6.31 lacks is fixed in toolchain/patches.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { kMaxEntropyBytes = 256 };

// Kernels before 3.17 have no getrandom, so libc's getentropy fails and OpenSSL waits on /dev/random,
// which a quiet Kindle never fills.
int getentropy(void* buffer, size_t length) {
  if (length > kMaxEntropyBytes) {
    errno = EIO;
    return -1;
  }
  const int fd = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  size_t filled = 0;
  while (filled < length) {
    const ssize_t count = read(fd, (char*)buffer + filled, length - filled);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) break;
    filled += (size_t)count;
  }
  close(fd);
  if (filled == length) return 0;
  errno = EIO;
  return -1;
}
