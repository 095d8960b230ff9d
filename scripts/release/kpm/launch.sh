#!/bin/sh
# KPM's hook: the set-up while that is unfinished, and otherwise Start.
# shellcheck disable=SC1091,SC2154
. ./service/common.sh
. ./service/guided-setup.sh

[ -d "$SETUP/bundle" ] && exec /bin/sh -c ". $SETUP/$ITEM"
[ -e "$NO_AUTOSTART" ] || fail "This package has not set $NAME up. If it came another way, tap \"$NAME: Start\" in the library."
exec /bin/sh "$HOME_DIR/$NAME" start
