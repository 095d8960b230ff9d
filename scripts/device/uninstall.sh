# shellcheck shell=sh disable=SC2154
# After common.sh, root.sh and service.sh. It relies on no installed file, so it also clears a damaged installation.
# With no_autostart=yes, here or in the environment of the installed command, the root filesystem is never touched.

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
  stop_service || fail "The service does not stop. Restart the Kindle and try again."
  [ -n "${1:-}" ] && [ -f "$(config_file)" ] && forget_topics

  trap '' HUP INT QUIT TERM PIPE
  if [ "${no_autostart:-}" = yes ] || [ -e "$NO_AUTOSTART" ] || ! remove_job; then
    [ ! -e "$JOB" ] || say "$JOB stays on the root filesystem, where it does nothing."
  fi
  for action in start stop status; do
    rm -rf "$USB/documents/$NAME-$action.sh"* "$USB/documents/$NAME-$action.sdr"
  done
  rm -rf "$HOME_DIR" "$RUN_DIR" "$KUAL" "$PLUGIN" "$PLUGIN_RUN_DIR" "$USB_DIR"/runtime-* "$USB_DIR/setup.log" \
    "$CONFIG"*".$NAME"-* ${1:+"$USB_DIR"} || fail "Some files could not be removed. Restart the Kindle and try again."
  rmdir "$USB_DIR" "${KUAL%/*}" 2>/dev/null
  sync
  if [ -f "$(config_file)" ]; then
    say "Removed $NAME and any password it had stored. $(config_file) stays."
  else
    say "Removed $NAME."
  fi
  check_root
}
