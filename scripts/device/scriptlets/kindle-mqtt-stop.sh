#!/bin/sh
# Name: kindle-mqtt: Stop
# Author: kindle-mqtt

/bin/sh /var/local/kindle-mqtt/kindle-mqtt stop 2>&1
outcome=$?
sleep 10 # The screen is repainted as soon as this ends.
exit "$outcome"
