#!/bin/sh
# The commands of /var/local/kindle-mqtt/kindle-mqtt. Any other goes to the program itself.
# shellcheck source-path=SCRIPTDIR disable=SC1091,SC2154
. "${0%/*}/common.sh"
. "${0%/*}/root.sh"
. "${0%/*}/service.sh"
read_current || fail "$NAME is not installed properly. Install it again."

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
  check_root
  if switched_off; then
    say "It is switched off by the DISABLE file in $USB_DIR."
  elif [ -f "$RUN_DIR/note" ]; then
    cat "$RUN_DIR/note"
  fi
  has_job || say "$START_BY_HAND"
  wants_job && ! has_job && say "Its job is missing, as after a firmware update. Start restores it if / can be written."
  say "Runtime: $runtime"
  [ ! -s "$RUN_DIR/log" ] || say "Last logged: $(sed -n '$p' "$RUN_DIR/log")"
  return "$outcome"
}

start() {
  lock :
  switched_off && fail "$NAME is switched off. Delete the DISABLE file in $USB_DIR first."
  wants_job && place_job "$release/service/upstart.conf"
  check_root
  outcome=$?
  for_plugin_files "$release" put_file || warn "Cannot write $PLUGIN. Check that the USB drive has room."
  start_service "$release" || fail "$NAME did not stay up. $(cat "$RUN_DIR/note" 2>/dev/null || echo "Its logs say why.")"
  say "$NAME is running."
  has_job || say "$START_BY_HAND"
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
  kual) /bin/sh "$0" "$@" 2>&1 | sed -n 1,3p | draw ;;
  supervise) . "${0%/*}/supervise.sh" && supervise "$@" ;;
  uninstall) . "${0%/*}/uninstall.sh" && uninstall "$@" ;;
  doctor) doctor "$@" ;;
  help | --help)
    say "The service: start, stop, restart, status, logs, uninstall [--purge]"
    exec /bin/sh "$release/bin/$NAME" --help
    ;;
  *) exec /bin/sh "$release/bin/$NAME" "$action" "$@" ;;
esac
