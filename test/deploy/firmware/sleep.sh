#!/bin/sh
# Takes whole seconds only, as on a Kindle. /var/test/sleep-N gives another length for "sleep N".
case $1 in *[!0-9]*) exit 1 ;; esac
length=$1
[ ! -f "/var/test/sleep-$1" ] || read -r length <"/var/test/sleep-$1"
exec /opt/test/busybox sleep "${length:-$1}"
