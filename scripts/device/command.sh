#!/bin/sh
# Installed as /var/local/kindle-mqtt/kindle-mqtt: runs control.sh of the release in use.
read -r release _ </var/local/kindle-mqtt/current || exit 2
exec /bin/sh "$release/service/control.sh" "$@"
