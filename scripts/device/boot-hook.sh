#!/bin/sh
# Written by kindle-mqtt's installer. To keep the service off, create the file
# kindle-mqtt/DISABLE on the USB drive.
[ -f /var/local/kindle-mqtt/kindle-mqtt ] || exit 0
exec /bin/sh /var/local/kindle-mqtt/kindle-mqtt boot
