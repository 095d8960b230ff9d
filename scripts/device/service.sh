# shellcheck shell=sh disable=SC2034,SC2154
# Starts and stops the service, through its upstart job or detached. After common.sh and root.sh.

START_BY_HAND="It does not start by itself: use Start after each restart of the Kindle."
UP_SECONDS=90    # For the daemon to say that it is up.
STEADY_SECONDS=5 # For which it must then last.
STOP_SECONDS=10

# Sets process to the number and start time of living process $1, which no later one shares.
identify() {
  { read -r process <"/proc/$1/stat"; } 2>/dev/null || return
  # shellcheck disable=SC2086 # one word for each field
  set -- "${process%% *}" ${process##*) }
  process="$1 ${21}"
  [ "$2" != Z ]
}

# $1 is "supervisor" or "daemon". Under upstart, one process can be both.
record_self() { identify self && echo "$process" >"$RUN_DIR/$1"; }

# Whether that process lives. Sets pid.
recorded() {
  { read -r pid since <"$RUN_DIR/$1"; } 2>/dev/null && identify "$pid" && [ "$process" = "$pid $since" ]
}

daemon_is_up() { recorded daemon && [ "$(cat "$RUN_DIR/up" 2>/dev/null)" = "$pid" ]; }
job_pid() { initctl status "$NAME" 2>/dev/null | sed -n 's/.*start\/running, process \([0-9]*\).*/\1/p'; }

service_pid() {
  if recorded supervisor || recorded daemon; then echo "$pid"; else job_pid; fi
}

end_daemon() {
  recorded daemon && kill "$pid"
  waited=0
  while recorded daemon && [ "$waited" -le "$STOP_SECONDS" ]; do
    waited=$((waited + 1))
    [ "$waited" -le "$STOP_SECONDS" ] || kill -KILL "$pid"
    sleep 1
  done
  rm -f "$RUN_DIR/up"
} 2>/dev/null

# The mark is in memory, so it holds until the Kindle restarts. A Kindle that can be asked to stop has booted well.
stop_service() {
  close_folder "$RUN_DIR" && echo >"$RUN_DIR/stopped"
  rm -f "$BOOTS"
  initctl stop "$NAME" >/dev/null 2>&1
  # One that a rollback started was born deaf to SIGTERM, so it is not asked.
  if recorded supervisor && supervisor=$pid && ! { recorded daemon && [ "$pid" = "$supervisor" ]; }; then
    helpers=$(children_of "$supervisor")
    # shellcheck disable=SC2086 # one word for each process
    { kill -KILL "$supervisor" && end_daemon && kill -KILL $helpers; } 2>/dev/null
  fi
  end_daemon
  rm -f "$RUN_DIR/note"
  [ -z "$(service_pid)" ] || { sleep 2 && [ -z "$(service_pid)" ]; }
}

# In a session of its own and with none of our files, it outlasts a login, a scriptlet and the framework.
detach_supervisor() (
  cd / || exit
  set -- "$1/service/control.sh" supervise detached
  if have setsid; then
    setsid /bin/sh "$@" &
  elif have start-stop-daemon; then
    start-stop-daemon -S -b -p "$RUN_DIR/no-such-file" -x /bin/sh -- "$@"
  else
    trap '' HUP
    /bin/sh "$@" &
  fi
) </dev/null >/dev/null 2>&1 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-

# Gives up at once if the supervisor names a reason to wait, if the daemon dies, or if nothing is left running.
await_daemon() {
  waited=0
  until daemon_is_up; do
    [ "$waited" -lt "$UP_SECONDS" ] && [ ! -f "$RUN_DIR/note" ] || return
    [ ! -s "$RUN_DIR/daemon" ] || recorded daemon || return
    [ "$waited" -lt 3 ] || [ -n "$(service_pid)" ] || return
    waited=$((waited + 1))
    sleep 1
  done
  started=$pid
  sleep "$STEADY_SECONDS"
  daemon_is_up && [ "$pid" = "$started" ]
}

# Succeeds once the daemon of release $1 has said that it is up, and has lasted a few seconds.
# A start by hand is no boot, so it clears the boot guard.
start_service() {
  daemon_is_up && return
  [ -z "$(service_pid)" ] || stop_service
  close_folder "$RUN_DIR" && echo >"$RUN_DIR/boot-counted" || return
  rm -f "$BOOTS" "$RUN_DIR/stopped" "$RUN_DIR/note" "$RUN_DIR/daemon"
  has_job && initctl start "$NAME" >/dev/null 2>&1
  if [ -f "$1/service/service.sh" ]; then
    [ -n "$(service_pid)" ] || detach_supervisor "$1"
    await_daemon
  else # A release that lacks this file has a daemon that cannot say so.
    started=$(job_pid)
    sleep "$STEADY_SECONDS"
    [ -n "$started" ] && [ "$started" = "$(job_pid)" ]
  fi
}
