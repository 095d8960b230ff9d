#!/bin/sh
# Name: kindle-mqtt: Status
# Author: kindle-mqtt

/bin/sh /var/local/kindle-mqtt/kindle-mqtt status 2>&1
