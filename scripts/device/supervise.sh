# shellcheck shell=sh disable=SC2119,SC2120,SC2154
# Runs the daemon, unless the off switch or a boot loop forbids it. Source it after common.sh, root.sh and service.sh.
# Upstart starts the supervisor again after any exit but 0 or 2. Where there is no job, the supervisor runs detached
# and restarts the daemon by the same rule.

GOOD_BOOT_SECONDS=120
BOOT_WAIT_SECONDS=120
STEPPED_ASIDE=75 # The daemon's exit code when it ends so that the USB drive can be unmounted.
# volumd may warn some ten seconds before it unmounts, and the daemon must not be back by then.
STEP_ASIDE_SECONDS=30
DRIVE_POLL_SECONDS=5
LOOKS_ON_BATTERY=6 # How often to look for the drive once the cable is out.
RESPAWNS=5         # This and the next are the limit in upstart.conf.
RESPAWN_SECONDS=300
WAITING="Waiting for the USB drive, which holds the runtime."
MAX_FILE_BLOCKS=8192 # 4 MB, should a library never stop complaining on stderr.

# Saves the reason why the daemon is not running, for Status to show.
note() { echo "$1" >"$RUN_DIR/note"; }
stay_off() {
  note "$1"
  exit 0
}

# Each boot adds an x to a file, which is deleted once the Kindle has stayed up for a while. Three stop the service.
guard_against_boot_loop() {
  if [ ! -e "$RUN_DIR/boot-counted" ]; then
    case $(cat "$BOOTS" 2>/dev/null) in
      xxx*) stay_off "The Kindle restarted three times within $GOOD_BOOT_SECONDS seconds of the service starting. Use Start to try again." ;;
    esac
    printf x >>"$BOOTS" || stay_off "Cannot write to $HOME_DIR. Free some space there."
    sync
    : >"$RUN_DIR/boot-counted"
  fi
  [ ! -e "$BOOTS" ] || ( (sleep "$GOOD_BOOT_SECONDS" && rm -f "$BOOTS") &)
}

# Replaces this process with the daemon. Its stderr gets only what a crash prints, and two runs are kept.
become_daemon() {
  save_own_pid daemon
  ulimit -f "$MAX_FILE_BLOCKS"
  rm -f "$RUN_DIR/status"
  mv -f "$RUN_DIR/stderr" "$RUN_DIR/stderr.1" 2>/dev/null
  exec /bin/sh "$release/bin/$NAME" run --service --config "$CONFIG" --state-dir "$STATE" \
    --log-file "$RUN_DIR/log" --ready-file "$RUN_DIR/up" --status-file "$RUN_DIR/status" "$@" \
    >"$RUN_DIR/stderr" 2>&1
}

# Runs a command so that a trap can run meanwhile, and sets outcome.
await() {
  "$@" &
  child=$!
  while :; do
    wait "$child"
    outcome=$?
    kill -0 "$child" 2>/dev/null || break # Otherwise SIGHUP broke the wait.
  done
  child=
}

cable_is_in() { lipc_says_yes powerd isCharging || lipc_says_yes volumd driveModeState; }

# Waits for the USB drive. It polls only while the cable is in and just after. On battery it waits for an event.
await_drive() {
  looks=0
  until drive_is_here; do
    note "$WAITING"
    if cable_is_in; then looks=0; else looks=$((looks + 1)); fi
    if [ "$looks" -gt "$LOOKS_ON_BATTERY" ]; then
      await lipc-wait-event -s 0 com.lab126.powerd outOfScreenSaver,charging
      [ "$outcome" = 0 ] || stay_off "The USB drive, which holds the runtime, did not come back. Use Start once it has."
      looks=0
    fi
    await sleep "$DRIVE_POLL_SECONDS"
  done
}

# Runs the daemon until it ends for a reason other than USB drive mode, and sets outcome.
run_on_drive() {
  while :; do
    await_drive
    rm -f "$RUN_DIR/note"
    switched_off && exit 0
    [ -f "$runtime/node" ] || stay_off "The runtime is gone from the USB drive. Install again."
    await become_daemon --step-aside
    [ "$outcome" != "$STEPPED_ASIDE" ] && drive_is_here && return
    note "$WAITING"
    await sleep "$STEP_ASIDE_SECONDS"
  done
}

# Ends this process unless a daemon that ended with $outcome is to be started again.
count_respawn() {
  case $outcome in 0 | 2) exit "$outcome" ;; esac
  read -r now _ </proc/uptime
  now=${now%.*}
  [ "$respawns" -gt 0 ] && [ $((now - counting_since)) -lt "$RESPAWN_SECONDS" ] || respawns=0 counting_since=$now
  respawns=$((respawns + 1))
  [ "$respawns" -le "$RESPAWNS" ] ||
    stay_off "It crashed $respawns times within $RESPAWN_SECONDS seconds. Its logs say why. Use Start to try again."
}

# Boot hooks can run before the system bus and Amazon's services are up. The daemon would then use up its restarts.
await_powerd() {
  waited=0
  while [ -z "$(lipc_property powerd battLevel)" ] && [ "$waited" -lt "$BOOT_WAIT_SECONDS" ]; do
    waited=$((waited + 1))
    sleep 1
  done
}

# $1 is empty under upstart, "boot" when the boot hook has started it, and "detached" when Start has.
supervise() {
  cd / && close_folder "$RUN_DIR" || exit 1
  # Upstart also starts the job at each restart of the framework, and a job can be left from an earlier install.
  [ -e "$RUN_DIR/stopped" ] && exit 0
  [ "${1:-}" != detached ] && { [ -e "$NO_AUTOSTART" ] || is_alive supervisor; } && exit 0
  save_own_pid supervisor
  end_daemon # A supervisor that was killed leaves its own behind.
  rm -f "$RUN_DIR/note"
  chmod 000 "$HOME_DIR" "$PASSWORD" 2>/dev/null
  [ "${1:-}" != boot ] || await_powerd
  switched_off && exit 0
  lacks_settings && stay_off "$NO_SETTINGS"
  guard_against_boot_loop
  [ -z "${1:-}" ] && [ "${runtime#"$USB"/}" = "$runtime" ] && become_daemon

  child='' respawns=0
  trap '[ -z "$child" ] || { kill "$child" && wait "$child"; }; exit 0' TERM INT
  trap 'is_alive daemon && kill -HUP "$pid"' HUP
  while :; do
    case $runtime in
      "$USB"/*) run_on_drive ;;
      *) await become_daemon ;;
    esac
    [ -n "${1:-}" ] || exit "$outcome"
    count_respawn
    switched_off && exit 0
  done
}
