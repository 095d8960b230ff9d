#!/bin/sh
# KPM's hook. It lays the files out as the zip does, with a mark that keeps the set-up off the root filesystem.
# shellcheck disable=SC1091,SC2154
. ./service/common.sh
. ./service/guided-setup.sh

# KPM answers a failure by running uninstall.sh, which must then leave an earlier version alone.
give_up() {
  echo >"$package/failed"
  remove_unpacked
  fail "$1"
}

package=$(pwd)
# Nobody looks at the form during an upgrade, so one that was only left behind must not undo an edit of the config.
same_file "$FORM" "$APPLIED_FORM" && rm -f "$FORM"
has_settings=
if [ -f "$FORM" ] || [ -f "$(config_file)" ]; then has_settings=yes; fi
{
  rm -rf "$SETUP/bundle" && mkdir -p "$SETUP" && echo >"$SETUP/no-autostart" && mv bundle "$SETUP/" &&
    cp "$ITEM" "$SETUP/" && cp "$ITEM" "$USB/documents/" && { [ -f "$FORM" ] || cp "${FORM##*/}" "$FORM"; }
} || give_up "Cannot write to $SETUP. Check that the USB drive has room."

if [ -z "$has_settings" ]; then
  say "Plug the Kindle in, fill in ${FORM#"$USB"/}, eject it and tap \"Set up $NAME\" in the library."
  exit 0
fi
say "Setting up $NAME. This can take a few minutes."
set_up_and_tell "$SETUP/bundle"
case $? in
  0 | "$BAD_SETTINGS") ;;
  *) give_up "Install the package again once that is put right." ;;
esac
