#!/bin/sh
# Process 1 of a pretend Kindle, in user, mount and PID namespaces of its own.
# Arguments: its root folder, the bus's folder, qemu-arm-static, the SSH port, kB in /var/local and in /mnt/us,
# and this computer's Node.
set -eu
root=$1
[ $$ = 1 ] || { echo "Run this only through unshare." >&2 && exit 1; }

mount --bind "$root" "$root"
mount -t proc proc "$root/proc"
mount --bind "$root/opt/test/cpuinfo" "$root/proc/cpuinfo"
mount --bind "$root/opt/test/cmdline" "$root/proc/cmdline"
mount --bind "$7" "$root/opt/test/node"
for device in null urandom zero; do
  : >"$root/dev/$device"
  mount --bind "/dev/$device" "$root/dev/$device"
done

mount -t tmpfs -o size=64m tmpfs "$root/var"
mkdir -p "$root/var/local" "$root/var/tmp" "$root/var/run/dbus" "$root/var/test"
mkfifo "$root/var/test/events"
mount --bind "$2" "$root/var/run/dbus"
mount -t tmpfs -o "size=$5k" tmpfs "$root/var/local"
mount -t tmpfs -o "size=$6k" tmpfs "$root/mnt/base-us"
mkdir "$root/mnt/base-us/documents"
mount --bind "$root/mnt/base-us" "$root/mnt/us"

# From Linux 6.7 on, this table belongs to the user namespace. An older kernel refuses the mount and
# uses the computer's own table, where the qemu-user-static package has put the same entry.
if mount -t binfmt_misc binfmt_misc "$root/opt/test/binfmt"; then
  printf '%s' ":arm:M:18:\\x28\\x00::$3:F" >"$root/opt/test/binfmt/register"
fi

[ -f "$root/opt/test/root-stays-writable" ] || mount -o remount,bind,ro "$root"
exec chroot "$root" /bin/sh -c "/opt/test/dropbear -F -E -r /opt/test/host-key -p 127.0.0.1:$4 & wait"
