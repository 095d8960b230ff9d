#!/bin/sh
# Really remounts the root, and like Amazon's exits 0 whether or not that worked. /var/test/rw-fails and ro-fails
# say how many calls do nothing. A test can act while the root is writable through /var/test/after-rw.
echo "$1" >>/var/test/mntroot
failures=$(cat "/var/test/$1-fails" 2>/dev/null || echo 0)
if [ "$failures" -gt 0 ]; then
  echo $((failures - 1)) >"/var/test/$1-fails"
elif [ ! -f /opt/test/root-stays-writable ] && ! grep -q androidboot.veritymode /proc/cmdline; then
  /opt/test/busybox mount -o "remount,bind,$1" / /
  # shellcheck disable=SC1091
  [ "$1" = ro ] || [ ! -f /var/test/after-rw ] || . /var/test/after-rw
fi
exit 0
