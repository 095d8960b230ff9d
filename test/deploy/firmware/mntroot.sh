#!/bin/sh
# Really remounts the root. A test can act at that moment through /var/test/after-rw.
echo "$1" >>/var/test/mntroot
/opt/test/busybox mount -o "remount,bind,$1" / / || exit
# shellcheck disable=SC1091
[ "$1" = ro ] || [ ! -f /var/test/after-rw ] || . /var/test/after-rw
