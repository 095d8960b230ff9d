#!/bin/sh
# Ends every process but the SSH server and this login, as a power cut does, and starts up again.
for round in 1 2; do
  # shellcheck disable=SC2013 # one word for each process
  for pid in $(grep -lsE 'kindle-mqt[t]|slee[p]|lipc-wait-even[t]' /proc/[0-9]*/cmdline | cut -d/ -f3); do
    [ "$pid" = 1 ] || kill -KILL "$pid" "-$pid" 2>/dev/null
  done
  [ $round = 2 ] || /opt/test/busybox sleep 0.1
done
rm -rf /var/run/kindle-mqtt* /var/tmp/* /var/test/upstart
for hook in /var/local/boot.d/*.sh; do
  [ -f "$hook" ] && sh "$hook" </dev/null >/dev/null 2>&1 &
done
[ -x /sbin/initctl ] || exit 0
initctl reload-configuration
initctl emit started lab126
/opt/test/framework
