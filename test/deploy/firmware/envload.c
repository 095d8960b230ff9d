// Named in /etc/ld.so.preload, as on a Kindle, so the bundle's loader complains about it here too.
// It also lets dropbear log in within a user namespace, where groups cannot be set.
#include <sys/types.h>

int initgroups(const char* user, gid_t group) {
  (void)user;
  (void)group;
  return 0;
}
