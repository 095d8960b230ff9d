#!/bin/sh
# Name: Set up kindle-mqtt
# Author: kindle-mqtt

setup=/mnt/us/kindle-mqtt-setup
from=$setup/bundle
# The bundle goes once it is installed. A correction of the settings then uses the installed program.
[ -d "$setup" ] && [ ! -d "$from" ] && { read -r from _ </var/local/kindle-mqtt/current; } 2>/dev/null

if [ ! -f "$from/service/guided-setup.sh" ]; then
  echo "Copy the zip's folder kindle-mqtt-setup to the top of the Kindle's drive, beside documents."
  [ "${1:-}" = kual ] && eips 1 1 "Copy the folder kindle-mqtt-setup again." >/dev/null 2>&1
  sleep 10 # The screen is repainted as soon as this ends.
  exit 1
fi
# The set-up deletes this file, so no shell may hold it open.
exec /bin/sh -c ". $from/service/common.sh; . $from/service/guided-setup.sh; tapped $from ${1:-}"
