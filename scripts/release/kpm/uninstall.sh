#!/bin/sh
# KPM's hook. Before an upgrade and after a failed install, the version in use runs on: none of it is in this folder.
# shellcheck disable=SC1091,SC2034
if [ "${1:-}" = upgrade ] || [ -e failed ]; then exit 0; fi

. ./service/common.sh
. ./service/root.sh
. ./service/service.sh
. ./service/uninstall.sh
. ./service/guided-setup.sh
no_autostart=yes
uninstall ''
wipe_forms
remove_unpacked
