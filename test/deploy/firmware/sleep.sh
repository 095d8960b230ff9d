#!/bin/sh
# Takes whole seconds only, as on a Kindle. /var/test/sleep-N gives another length for "sleep N".
case $1 in *[!0-9]*) exit 1 ;; esac
exec /opt/test/busybox sleep "$(cat "/var/test/sleep-$1" 2>/dev/null || echo "$1")"
