#!/bin/sh
# Ends every process but the SSH server and this login, as a power cut does, and starts up again.
for round in 1 2; do
  for folder in /proc/[0-9]*; do
    grep -qsE 'kindle-mqtt|sleep|lipc-wait-event' "$folder/cmdline" && [ "$folder" != /proc/1 ] &&
      kill -KILL "${folder#/proc/}" "-${folder#/proc/}" 2>/dev/null
  done
  [ $round = 2 ] || /opt/test/busybox sleep 0.1
done
rm -rf /var/run/kindle-mqtt* /var/tmp/* /var/test/upstart
[ -x /sbin/initctl ] || exit 0
initctl reload-configuration
initctl emit started lab126
/opt/test/framework
