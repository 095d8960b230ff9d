#!/bin/sh
# KPM's hook: Settings while there are none, and otherwise Start.
# shellcheck disable=SC1091,SC2154
. ./service/common.sh
. ./service/service.sh

if ! read_current; then
  say "$NAME has been removed. Install the package again." | draw
  exit 1
fi
lacks_settings && exec /bin/sh "$HOME_DIR/$NAME" settings-item kpm
keep_off_root=yes exec /bin/sh "$HOME_DIR/$NAME" kual start
