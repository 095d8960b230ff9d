#!/bin/sh
# Installed as /var/local/kindle-mqtt/kindle-mqtt: hands over to the release in use.
read -r release _ </var/local/kindle-mqtt/current || exit 2
exec /bin/sh "$release/service/control.sh" "$@"
