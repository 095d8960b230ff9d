# shellcheck shell=sh disable=SC2034,SC2153,SC2154
# How an owner without SSH gives the settings: in settings.txt, called the form here, or else on the settings page.
# Source it after common.sh, root.sh, service.sh, install.sh and drive-files.sh.

FORM=$USB_DIR/settings.txt
BAD_SETTINGS=2
NO_FORM=3
RESULT_SECONDS=20 # How long the result of a set-up stays on the screen.
THEN_TAP="eject the Kindle and tap \"$NAME: Settings\"."

# Has the program look for forms on the drive, and write what it makes of them into $LOCK, which is in memory.
read_forms() {
  # Version 0.2.0 left the applied form behind. It must not undo later edits of the config.
  same_file "$USB/$NAME-setup/settings.txt" "$HOME_DIR/applied-settings" && rm -f "$USB/$NAME-setup/settings.txt"
  rm -f "$HOME_DIR/applied-settings"
  close_folder "$LOCK"
  run_release read-settings --drive "$USB" --config "$(config_file)" --out "$LOCK"
  case $? in
    0) ;;
    "$BAD_SETTINGS") say "No setting was changed. Plug the Kindle in, correct or delete the file, $THEN_TAP" && exit "$BAD_SETTINGS" ;;
    *) fail "The settings file could not be read. Restart the Kindle and try again." ;;
  esac
}

store_settings() {
  if [ -f "$LOCK/password" ]; then
    { put_file "$LOCK/password" "$PASSWORD" && chmod 000 "$PASSWORD"; } || fail "Cannot write $PASSWORD. Free some space there."
  fi
  [ ! -f "$LOCK/config.toml" ] || put_file "$LOCK/config.toml" "$(config_file)" ||
    fail "Cannot write $CONFIG. Check that the USB drive has room."
}

# Wipes every copy of the form, and leaves one blank form for the next change.
replace_forms() {
  while IFS= read -r copy; do wipe "$copy"; done <"$LOCK/forms"
  for_setup_folders wipe_forms_in
  for_setup_folders remove_if_empty
  put_file "$release/service/blank-form.txt" "$FORM"
  rescan_library
}

# Puts a filled-in form into force, and restarts the service. Returns NO_FORM if nothing is filled in.
apply_form() {
  lock :
  require_drive
  read_forms
  trap '' HUP INT QUIT TERM PIPE
  store_settings
  replace_forms
  [ -f "$LOCK/settings.txt" ] || return "$NO_FORM"

  stop_settings_page "$release"
  stop_service
  trap 'exit 1' HUP INT QUIT TERM PIPE
  try_broker
  [ ! -f "$LOCK/password" ] || say "The password has moved off the drive."
  if switched_off; then
    say "The service stays off until you delete the DISABLE file in $USB_DIR."
  else
    start_service "$release" || fail "The settings are saved, but the service did not stay up. Its logs say why."
  fi
  say "The settings are saved. $verdict"
  case $verdict in *NOT*) say "Was a setting wrong? Fill in its line in ${FORM#"$USB"/}, $THEN_TAP" ;; esac
}

# Prints as much of the set-up's log as fits on a screen, without the plan, the steps and the checks that passed.
summarise_log() {
  awk '!/^(Kindle|Free|Program|Runtime|Service|KOReader): |^  ok / && !/^[A-Z][a-z]*ing( .*[^.])?$/ {
    line[++count] = $0
  } END { for (i = count > 9 ? count - 8 : 1; i <= count; i++) print line[i] }' "$1"
}

# Shows its input to the owner. $1 is empty in a scriptlet, whose output the launcher draws, or else "kual" or "kpm".
show() {
  text=$(cat)
  [ -n "$text" ] || return 0
  [ "$1" != kpm ] || eips -c >/dev/null 2>&1 # KPM has filled the screen with its own lines.
  [ -z "$1" ] || say "$text" | draw
  say "$text"
}

# Opens the settings page. A scriptlet must go on running, or the QR code would be painted over.
open_page() {
  read_current || return
  without_page="Without the page: plug the Kindle in, fill in ${FORM#"$USB"/}, $THEN_TAP"
  if [ -z "$1" ]; then
    /bin/sh "$release/service/settings.sh" --wait 2>&1 && return
    say "$without_page"
  else
    output=$(/bin/sh "$release/service/settings.sh" 2>&1) || output="$output $without_page"
    [ -n "$output" ] || return 0
    say "$output" | show "$1"
  fi
  [ "$1" = kual ] || sleep "$RESULT_SECONDS"
}

# Runs a command out of reach of the scriptlet launcher's SIGKILL, and shows its result. If the command returns
# NO_FORM, the settings page opens. $1 is as for show. The log is kept in memory first, since the drive may be full.
run_and_show() {
  caller=$1 log=$RUN_DIR.setup-$$.log
  shift
  cd / || return
  # shellcheck disable=SC2016 # the inner shell expands these
  $(command -v setsid) /bin/sh -c 'log=$1 copy=$2; shift 2; "$@" >"$log" 2>&1; outcome=$?
    [ ! -s "$log" ] || { mkdir -p "${copy%/*}" && cat "$log" >"$copy"; }; exit "$outcome"' \
    sh "$log" "$SETUP_LOG" "$@" </dev/null >/dev/null 2>&1
  outcome=$?
  summarise_log "$log" | show "$caller"
  [ "$outcome" != "$NO_FORM" ] || [ ! -s "$log" ] || sleep 5 # Time to read the result, which the QR code will cover.
  rm -f "$log"
  if [ "$outcome" = "$NO_FORM" ]; then
    open_page "$caller"
    return 0
  fi
  [ "$caller" = kual ] || sleep "$RESULT_SECONDS"
  return "$outcome"
}

# The Settings item. $1 is "kual" if it was tapped there.
settings_item() {
  [ "${1:-}" != apply ] || { apply_form; exit; }
  say "One moment, please." | show "${1:-}"
  run_and_show "${1:-}" /bin/sh "$HOME_DIR/$NAME" settings-item apply
}
