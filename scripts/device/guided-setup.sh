# shellcheck shell=sh disable=SC1091,SC2034,SC2153,SC2154
# The set-up from a release's zip or KPM package, after common.sh. It installs with what the owner typed into the
# form, and then clears the drive. The form and the item in the library stay until the broker has been reached.

SETUP=$USB/$NAME-setup
FORM=$SETUP/settings.txt
APPLIED_FORM=$HOME_DIR/applied-settings # What was last left in the form.
ITEM=$NAME-setup.sh
SETUP_LOG=$USB_DIR/setup.log
BAD_SETTINGS=2
READING_SECONDS=20
TRY_AGAIN="Plug the Kindle in, correct ${FORM#"$USB"/}, eject it and tap \"Set up $NAME\" again."

# Writes over each file before it goes, since a deleted file stays readable on the drive. Forms are under 64 kB.
wipe() {
  for file in "$@"; do
    [ -f "$file" ] || continue
    awk 'BEGIN { for (i = 0; i < 1024; i++) printf "%63s\n", "" }' 1<>"$file" && sync
    rm -f "$file"
  done
}

# The form and its copies: those of editors, of the Finder's "Keep Both", and in a Mac's bin on the drive.
wipe_forms() {
  for folder in "$SETUP"* "$USB"/.Trashes/*/"$NAME"-setup*; do
    wipe "$folder"/*[Ss]ettings* "$folder"/.*[Ss]ettings* "$folder"/settings*/*
    rmdir "$folder"/settings*/ 2>/dev/null
  done
  for copy in "$USB"/settings* "$USB_DIR"/settings* "$USB"/documents/settings* "$USB"/.Trashes/*/settings*; do
    [ -f "$copy" ] && grep -q "# Settings for $NAME" "$copy" && wipe "$copy"
  done
}

# All that was unpacked but the form. A file of the owner's keeps the folder.
remove_unpacked() {
  rm -rf "$SETUP/bundle" "$USB/extensions/$NAME-setup" "$USB/documents/$ITEM.sdr" "$USB/documents/$NAME-setup.sdr"
  rm -f "$SETUP/$ITEM" "$SETUP/no-autostart" "$SETUP"/._* "$SETUP/.DS_Store" "$USB/._$NAME-setup" \
    "$USB/documents/$ITEM" "$USB/documents/._$ITEM" "$USB/extensions/._$NAME-setup" \
    "$USB/READ ME FIRST - $NAME.txt" "$USB/._READ ME FIRST - $NAME.txt" \
    "$USB/__MACOSX/._documents" "$USB/__MACOSX/._extensions"
  rmdir "$SETUP" "$USB/__MACOSX" "$USB/extensions" 2>/dev/null
  sync
}

# Has the program in folder $1 read the form into $LOCK, which is in memory.
read_form() {
  . "$1/service/install.sh"
  . "$1/service/plan.sh"
  # A Mac leaves a ._ file beside each file that it copies.
  rm -f "$1"/*/._* "$1"/*/*/._* "$1"/*/*/*/._*
  { intact "$1" && intact "$1/runtime"; } ||
    fail "$1 is incomplete or damaged. Copy the zip's files again, and eject the Kindle before you unplug it."
  toolchain=$(manifest_field "$1" toolchain) oldest_kernel=$(manifest_field "$1" oldestKernel)
  check_device >/dev/null
  chmod 755 "$1/runtime/lib/ld-linux-armhf.so.3" 2>/dev/null
  release=$1
  run_release read-settings --folder "$SETUP" --config "$(config_file)" --out "$LOCK"
  case $? in
    0) ;;
    "$BAD_SETTINGS") say "Nothing was changed. $TRY_AGAIN" && exit "$BAD_SETTINGS" ;;
    *) fail "The program does not start. If it says \"Permission denied\", update the jailbreak's hotfix." ;;
  esac
}

# From folder $1: the unpacked bundle, or once that is gone, the installed release.
set_up() {
  LOCK=$RUN_DIR.setup # The installer takes the usual one.
  lock :
  close_folder "$LOCK"
  read_form "$1"

  no_autostart='' new_config='' new_password=''
  if [ -e "$SETUP/no-autostart" ] || [ -e "$NO_AUTOSTART" ]; then no_autostart=yes; fi
  [ ! -f "$LOCK/config.toml" ] || new_config=$LOCK/config.toml
  [ ! -f "$LOCK/password" ] || new_password=$LOCK/password
  read_current
  earlier=$release
  no_autostart=$no_autostart new_config=$new_config new_password=$new_password \
    /bin/sh -c ". $1/service/common.sh; . $1/service/install.sh; install_from_folder $1"
  outcome=$?
  if ! read_current || [ "$release" = "$earlier" ]; then
    [ -z "$new_password" ] || say "The password is still on the drive, in ${FORM#"$USB"/}."
    exit 1
  fi

  trap '' HUP INT QUIT TERM PIPE
  wipe_forms
  [ -z "$new_password" ] || say "The password has moved off the drive."
  if grep -q "The Kindle reached the broker" "$SETUP_LOG"; then
    remove_unpacked
  else
    rm -rf "$SETUP/bundle"
    cp "$LOCK/${FORM##*/}" "$FORM" && cp "$FORM" "$APPLIED_FORM" && sync
    say "Was a setting wrong? $TRY_AGAIN"
  fi
  return "$outcome"
}

# Runs set_up out of reach of the scriptlet launcher's SIGKILL, and prints the lines of its log that matter.
set_up_and_tell() {
  cd / && mkdir -p "$USB_DIR" && : >"$SETUP_LOG" || return
  $(command -v setsid) /bin/sh -c ". $1/service/common.sh; . $1/service/guided-setup.sh; set_up $1" \
    </dev/null >>"$SETUP_LOG" 2>&1
  outcome=$?
  awk '{ line[NR] = $0 } END {
    for (i = 1; i <= NR; i++) if (i > NR - 5 ? line[i] !~ /^  ok / : line[i] ~ /^  (FAIL|warn) /) print line[i]
  }' "$SETUP_LOG"
  return "$outcome"
}

# The owner's tap. $2 is "kual" if it was there.
tapped() {
  patience="Setting up $NAME. This can take a few minutes."
  if [ "${2:-}" = kual ]; then
    say "$patience" | draw
    told=$(set_up_and_tell "$1")
    outcome=$?
    say "$told" | draw
    return "$outcome"
  fi
  say "$patience"
  set_up_and_tell "$1"
  hold_screen
}
