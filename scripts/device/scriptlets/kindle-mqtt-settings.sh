#!/bin/sh
# Name: kindle-mqtt: Settings
# Author: kindle-mqtt

exec /bin/sh /var/local/kindle-mqtt/kindle-mqtt settings-item 2>&1
