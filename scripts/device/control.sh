#!/bin/sh
# The commands of /var/local/kindle-mqtt/kindle-mqtt. Any other goes to the program itself.
# shellcheck source-path=SCRIPTDIR disable=SC1091,SC2154
. "${0%/*}/common.sh"
read_current || fail "$NAME is not installed properly. Install it again."

status() {
  pid=$(service_pid)
  state="is not running"
  [ -n "$pid" ] && state="is running (process $pid)"
  [ -n "$pid" ] && [ -f "$RUN_DIR/note" ] && state="is paused"
  say "$NAME $(manifest_field "$release" version) $state."
  if switched_off; then
    say "It is switched off by the DISABLE file in $USB_DIR."
  elif [ ! -f "$JOB" ]; then
    say "Its job is gone, as after a firmware update. Use Start to restore it."
  elif [ -f "$RUN_DIR/note" ]; then
    cat "$RUN_DIR/note"
  fi
  say "Runtime: $runtime"
  [ ! -s "$RUN_DIR/log" ] || say "Last logged: $(sed -n '$p' "$RUN_DIR/log")"
  [ -n "$pid" ]
}

start() {
  lock :
  switched_off && fail "$NAME is switched off. Delete the DISABLE file in $USB_DIR first."
  place_job "$release" || fail "Cannot write $JOB. Check that \"mntroot rw\" works and that / has room."
  start_service || fail "$NAME did not stay up. Its logs say why."
  say "$NAME is running."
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
  case " $* " in *" --config"*) ;; *) set -- --config "$CONFIG" "$@" ;; esac
  case " $* " in *" --state-dir"*) ;; *) set -- --state-dir "$STATE" "$@" ;; esac
  status | sed '/^Last logged/d'
  exec /bin/sh "$release/bin/$NAME" doctor "$@"
}

# KUAL shows no output, so the first lines are drawn at the top of the screen.
show_on_screen() {
  row=1
  sed -n 1,2p | while read -r line; do
    eips 1 "$row" "$line" >/dev/null 2>&1
    row=$((row + 1))
  done
}

action=${1:-help}
[ $# -eq 0 ] || shift
case $action in
  start | stop | status | logs) "$action" ;;
  restart) stop >/dev/null && start ;;
  kual) /bin/sh "$0" "$@" 2>&1 | show_on_screen ;;
  supervise) . "${0%/*}/supervise.sh" && supervise ;;
  uninstall) . "${0%/*}/uninstall.sh" && uninstall "$@" ;;
  doctor) doctor "$@" ;;
  help | --help)
    say "The service: start, stop, restart, status, logs, uninstall [--purge]"
    exec /bin/sh "$release/bin/$NAME" --help
    ;;
  *) exec /bin/sh "$release/bin/$NAME" "$action" "$@" ;;
esac
