# shellcheck shell=sh disable=SC2154
# What the upstart job runs, after common.sh. Upstart starts it again after any exit but 0 or 2.

GOOD_BOOT_SECONDS=120
STEPPED_ASIDE=75
# volumd may warn some ten seconds before it unmounts, and the daemon must not be back by then.
STEP_ASIDE_SECONDS=30
DRIVE_POLL_SECONDS=5
MAX_FILE_BLOCKS=8192 # 4 MB, should a library never stop complaining on stderr.

# Leaves the reason for "status".
note() { echo "$1" >"$RUN_DIR/note"; }
stay_off() {
  note "$1"
  exit 0
}

# Each boot adds a mark, and a boot that lasts wipes them all.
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
  ulimit -f "$MAX_FILE_BLOCKS"
  mv -f "$RUN_DIR/stderr" "$RUN_DIR/stderr.1" 2>/dev/null
  exec /bin/sh "$release/bin/$NAME" run --service --config "$CONFIG" --state-dir "$STATE" \
    --log-file "$RUN_DIR/log" "$@" >"$RUN_DIR/stderr" 2>&1
}

# Unlike a plain sleep, this lets a trap run at once.
pause() {
  sleep "$1" &
  helper=$!
  wait "$helper"
  helper=
}

runtime_is_here() { [ -f "$runtime/node" ] && drive_is_here; }

# Runs the daemon until it ends. If the drive goes without a warning, it is killed to release its files.
# So it is if this script is killed, or upstart's next one would run a second daemon.
run_until_drive_goes() {
  become_daemon --step-aside &
  daemon=$!
  (
    while runtime_is_here && kill -0 $$; do sleep "$DRIVE_POLL_SECONDS"; done
    : >"$RUN_DIR/drive-went"
    kill -KILL "$daemon"
  ) &
  helper=$!
  while :; do
    wait "$daemon"
    outcome=$?
    kill -0 "$daemon" 2>/dev/null || break # Otherwise SIGHUP broke the wait.
  done
  kill "$helper" 2>/dev/null
  daemon='' helper=''
}

supervise_on_drive() {
  daemon='' helper=''
  trap 'kill $daemon $helper 2>/dev/null; [ -z "$daemon" ] || wait "$daemon"; exit 0' TERM INT
  trap '[ -z "$daemon" ] || kill -HUP "$daemon"' HUP
  while :; do
    until runtime_is_here; do
      note "Waiting for the USB drive, which holds the runtime."
      pause "$DRIVE_POLL_SECONDS"
    done
    switched_off && exit 0
    rm -f "$RUN_DIR/note" "$RUN_DIR/drive-went"
    run_until_drive_goes
    [ "$outcome" != "$STEPPED_ASIDE" ] && [ ! -e "$RUN_DIR/drive-went" ] && runtime_is_here && exit "$outcome"
    note "Waiting for the USB drive, which holds the runtime."
    pause "$STEP_ASIDE_SECONDS"
  done
}

supervise() {
  cd / && mkdir -p "$RUN_DIR" || exit 1
  rm -f "$RUN_DIR/note"
  switched_off && exit 0
  guard_against_boot_loop
  # The framework widens the modes under /var/local as it starts.
  chmod 700 "$HOME_DIR"
  [ ! -f "$PASSWORD" ] || chmod 600 "$PASSWORD"
  case $runtime in
    "$USB"/*) supervise_on_drive ;;
    *) become_daemon ;;
  esac
}
