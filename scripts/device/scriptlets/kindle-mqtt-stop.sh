#!/bin/sh
# Name: kindle-mqtt: Stop
# Author: kindle-mqtt

/bin/sh /var/local/kindle-mqtt/kindle-mqtt stop 2>&1
