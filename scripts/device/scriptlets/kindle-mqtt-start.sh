#!/bin/sh
# Name: kindle-mqtt: Start
# Author: kindle-mqtt

# Restoring the job makes the root filesystem writable for a moment, so the launcher's SIGKILL must not reach it.
$(command -v setsid) /bin/sh /var/local/kindle-mqtt/kindle-mqtt start 2>&1
outcome=$?
sleep 10 # The screen is repainted as soon as this ends.
exit "$outcome"
