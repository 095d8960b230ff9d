#!/bin/sh
# The commands of /var/local/kindle-mqtt/kindle-mqtt. A command that is not listed here goes to the program itself.
# shellcheck source-path=SCRIPTDIR disable=SC1091,SC2154
. "${0%/*}/common.sh"
. "${0%/*}/root.sh"
. "${0%/*}/service.sh"
. "${0%/*}/drive-files.sh"
read_current || fail "$NAME is not installed properly. Install it again."

# Prints the daemon's own line on when the broker last took a message, or why it takes none.
broker_status() {
  line=$(cat "$RUN_DIR/status" 2>/dev/null)
  say "${line:-The broker has taken no message yet.}"
}

status() {
  outcome=0
  if daemon_is_up; then
    state="is running (process $pid)"
  elif [ -z "$(service_pid)" ]; then
    state="is not running" outcome=1
  elif [ -f "$RUN_DIR/note" ]; then
    state="is paused"
  else
    state="is starting" outcome=1
  fi
  say "$NAME $(manifest_field "$release" version) $state."
  ! daemon_is_up || broker_status
  check_root
  if switched_off; then
    say "It is switched off by the DISABLE file in $USB_DIR."
  elif [ "$outcome" = 1 ] && lacks_settings; then
    say "$NO_SETTINGS"
  elif [ -f "$RUN_DIR/note" ] && ! grep -qF "$NO_SETTINGS" "$RUN_DIR/note"; then
    cat "$RUN_DIR/note"
  elif [ "$outcome" = 1 ]; then
    sed -n "s/^$NAME: /It ended with this error: /p" "$RUN_DIR/stderr" 2>/dev/null
  fi
  starts_at_boot || say "$START_BY_HAND"
  wants_job && ! has_job && say "Its job is missing, as after a firmware update. Start restores it if / can be written."
  say "Runtime: $runtime"
  [ ! -s "$RUN_DIR/log" ] || say "Last logged: $(sed -n '$p' "$RUN_DIR/log")"
  return "$outcome"
}

start() {
  lock :
  switched_off && fail "$NAME is switched off. Delete the DISABLE file in $USB_DIR first."
  wants_job && place_job "$release/service/upstart.conf"
  wants_boot_hook && [ ! -f "$BOOT_HOOK" ] && put_file "$release/service/boot-hook.sh" "$BOOT_HOOK"
  check_root
  outcome=$?
  for_plugin_files "$release" put_file || warn "Cannot write $PLUGIN. Check that the USB drive has room."
  ! daemon_is_up && lacks_settings && fail "$NAME cannot start. $NO_SETTINGS"
  start_service "$release" || fail "$NAME did not stay up. $(cat "$RUN_DIR/note" 2>/dev/null || echo "Its logs say why.")"
  say "$NAME is running."
  broker_status
  starts_at_boot || say "$START_BY_HAND"
  return "$outcome"
}

stop() {
  stop_service || fail "$NAME does not stop. Restart the Kindle."
  say "$NAME is stopped until the next Start or restart of the Kindle."
}

logs() {
  (cd "$RUN_DIR" && cat log.1 log stderr.1 stderr) 2>/dev/null | without_loader_noise ||
    warn "Nothing has been logged since the Kindle started."
}

doctor() {
  case " $* " in *" --config"*) ;; *) set -- --config "$(config_file)" "$@" ;; esac
  case " $* " in *" --state-dir"*) ;; *) set -- --state-dir "$STATE" "$@" ;; esac
  status | sed '/^Last logged/d'
  exec /bin/sh "$release/bin/$NAME" doctor "$@"
}

action=${1:-help}
[ $# -eq 0 ] || shift
case $action in
  start | stop | status | logs) "$action" ;;
  restart) stop >/dev/null && start ;;
  kual) cd / && /bin/sh "$release/service/control.sh" "$@" 2>&1 | sed '/^Runtime: /,$d' | draw ;;
  boot) detach_supervisor "$release" boot ;;
  supervise) . "${0%/*}/supervise.sh" && supervise "$@" ;;
  uninstall) . "${0%/*}/uninstall.sh" && uninstall "$@" ;;
  uninstall-item) . "${0%/*}/uninstall.sh" && uninstall_at_second_tap ;;
  settings-item) . "${0%/*}/install.sh" && . "${0%/*}/guided-setup.sh" && settings_item "$@" ;;
  settings)
    case " $* " in *" --config"* | *" --help"*) exec /bin/sh "$release/bin/$NAME" settings "$@" ;; esac
    exec /bin/sh "$release/service/settings.sh" "$@"
    ;;
  doctor) doctor "$@" ;;
  help | --help)
    say "The service: start, stop, restart, status, logs, settings, uninstall [--purge]"
    exec /bin/sh "$release/bin/$NAME" --help
    ;;
  *) exec /bin/sh "$release/bin/$NAME" "$action" "$@" ;;
esac
