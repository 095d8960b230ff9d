# shellcheck shell=sh disable=SC2154
# Removes the installation. Source it after common.sh, root.sh, service.sh and drive-files.sh. It relies on no
# installed file, so it also clears a damaged installation.
# With no_autostart=yes, here or in the environment of the installed command, the root filesystem is never touched.

FIRST_TAP=$RUN_DIR.uninstall # Holds the uptime at the first tap on Uninstall.
SECOND_TAP_SECONDS=120

forget_topics() {
  say "Clearing this Kindle's retained topics"
  read_current && run_release forget --config "$(config_file)" --state-dir "$STATE" && return
  warn "The broker may still hold this Kindle's retained topics. docs/install.md shows how to clear them by hand."
}

# With --purge as $1, the config and the retained topics go too.
uninstall() {
  case ${1:-} in
    '' | --purge) ;;
    *) warn "uninstall takes only --purge." && exit 2 ;;
  esac
  lock :
  require_drive
  ! read_current || stop_settings_page "$release"
  stop_service || fail "The service does not stop. Restart the Kindle and try again."
  [ -n "${1:-}" ] && [ -f "$(config_file)" ] && forget_topics

  trap '' HUP INT QUIT TERM PIPE
  if [ "${no_autostart:-}" = yes ] || [ -e "$NO_AUTOSTART" ] || ! remove_job; then
    [ ! -e "$JOB" ] || say "$JOB stays on the root filesystem, where it does nothing."
  fi
  for action in start stop status settings uninstall; do
    rm -rf "$USB/documents/$NAME-$action.sh"* "$USB/documents/$NAME-$action.sdr"
  done
  wipe "$USB_DIR"/settings.txt* "$USB_DIR/settings.rtf" "$USB_DIR"/._settings*
  for_setup_folders wipe_forms_in
  remove_setup_files
  rm -rf "$BOOT_HOOK"* "$HOME_DIR" "$RUN_DIR" "$FIRST_TAP" "$KUAL" "$PLUGIN" "$PLUGIN_RUN_DIR" "$USB_DIR"/runtime-* \
    "$RUN_DIR".setup-* "$SETUP_LOG" "$CONFIG"*".$NAME"-* ${1:+"$USB_DIR"} ||
    fail "Some files could not be removed. Restart the Kindle and try again."
  rmdir "$USB_DIR" "${KUAL%/*}" 2>/dev/null
  sync
  rescan_library
  if [ -f "$(config_file)" ]; then
    say "Removed $NAME, with its reading log and any stored password. $(config_file) stays."
  else
    say "Removed $NAME."
  fi
  check_root
}

# The Uninstall item of the library and of KUAL.
uninstall_at_second_tap() {
  cd / && read -r now _ </proc/uptime || exit 1
  now=${now%.*}
  if { read -r first <"$FIRST_TAP"; } 2>/dev/null && [ $((now - first)) -le "$SECOND_TAP_SECONDS" ]; then
    uninstall '' || return
    [ ! -d "$USB/kmc/kpm/packages/$NAME" ] || say "KPM still lists it. Type \";kpm uninstall $NAME\" in the search bar."
    return 0
  fi
  say "This removes $NAME, the stored password, and your reading log with its days, times and finished books."
  say "Only config.toml stays. To upgrade, you need not uninstall."
  say "To go ahead, tap Uninstall again within 2 minutes."
  sleep 2 # A double tap is not to count as the second tap.
  echo "$now" >"$FIRST_TAP"
}
