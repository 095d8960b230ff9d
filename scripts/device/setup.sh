#!/bin/sh
# Name: Set up kindle-mqtt
# Author: kindle-mqtt

# Installs a bundle that was copied over USB. Run it from a shell, or copy it to documents/ and open it.
bundle=/mnt/us/kindle-mqtt/bundle
log=/mnt/us/kindle-mqtt/setup.log

if [ -f "$bundle/service/install.sh" ]; then
  echo "Installing. This can take a few minutes."
  # The scriptlet launcher ends its script with SIGKILL. Firmware that has the launcher has setsid.
  $(command -v setsid) /bin/sh -c ". $bundle/service/common.sh; . $bundle/service/install.sh; install_from_folder $bundle" \
    </dev/null >"$log" 2>&1
  outcome=$?
  cat "$log"
else
  echo "There is no bundle in $bundle. Copy it there first." >&2
  outcome=1
fi
case $0 in */documents/*) sleep 10 ;; esac # The screen is repainted as soon as a scriptlet ends.
exit "$outcome"
