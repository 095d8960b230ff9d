#!/bin/sh
# Name: kindle-mqtt: Uninstall
# Author: kindle-mqtt

# The second tap deletes this file, so no shell may hold it open. It also makes the root filesystem writable for a
# moment, so the launcher's SIGKILL must not reach it. The pause is there because the screen is repainted at the exit.
# shellcheck disable=SC2016 # the inner shell expands these
exec /bin/sh -c '
  $(command -v setsid) /bin/sh /var/local/kindle-mqtt/kindle-mqtt uninstall-item 2>&1
  outcome=$?
  sleep 10
  exit "$outcome"'
