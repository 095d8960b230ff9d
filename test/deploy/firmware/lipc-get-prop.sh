#!/bin/sh
# A property's value is the file of its name in /var/test. A question to a frozen service waits out liblipc's 10 s.
if [ -f "/var/test/absent-$1" ]; then
  echo "$1 failed to access property $2 (0x3 lipcErrNoSuchSource)" >&2
  exit 1
elif [ -f "/var/test/frozen-$1" ]; then
  /opt/test/busybox sleep 10
  echo "$1" >>/var/test/waited-out
  echo "$1 failed to access property $2 (0xf lipcErrTimedOut)" >&2
  exit 1
fi
cat "/var/test/$2" 2>/dev/null || echo 0
