# shellcheck shell=sh disable=SC2034,SC2154
# Starts and stops the service, through its upstart job or detached. After common.sh and root.sh.

START_BY_HAND="It does not start by itself: use Start after each restart of the Kindle."
UP_SECONDS=90    # How long the daemon may take to say that it is up.
STEADY_SECONDS=5 # How long it must then keep running for the start to count.
STOP_SECONDS=20  # For it to store the reading log and say goodbye to the broker. upstart.conf has the same limit.
NO_SETTINGS="It has no settings yet. Tap \"$NAME: Settings\"."

# Sets process to the id and the start time of process $1, a pair that no later process shares. Fails if it has ended.
read_process_id() {
  { read -r process <"/proc/$1/stat"; } 2>/dev/null || return
  # shellcheck disable=SC2086 # one word for each field
  set -- "${process%% *}" ${process##*) }
  process="$1 ${21}"
  [ "$2" != Z ]
}

# Notes this process in the file $RUN_DIR/$1, such as "supervisor" or "daemon". Under upstart, one process can be both.
save_own_pid() { read_process_id self && echo "$process" >"$RUN_DIR/$1"; }

# Whether the process that save_own_pid noted under the name $1 is still running. Sets pid.
is_alive() {
  { read -r pid since <"$RUN_DIR/$1"; } 2>/dev/null && read_process_id "$pid" && [ "$process" = "$pid $since" ]
}

lacks_settings() { [ ! -f "$(config_file)" ] && [ ! -f "$STATE/last-good.toml" ] && drive_is_here; }
daemon_is_up() { is_alive daemon && [ "$(cat "$RUN_DIR/up" 2>/dev/null)" = "$pid" ]; }
job_pid() { initctl status "$NAME" 2>/dev/null | sed -n 's/.*start\/running, process \([0-9]*\).*/\1/p'; }

service_pid() {
  if is_alive supervisor || is_alive daemon; then echo "$pid"; else job_pid; fi
}

end_daemon() {
  is_alive daemon && kill "$pid"
  waited=0
  while is_alive daemon && [ "$waited" -le "$STOP_SECONDS" ]; do
    waited=$((waited + 1))
    [ "$waited" -le "$STOP_SECONDS" ] || kill -KILL "$pid"
    sleep 1
  done
  rm -f "$RUN_DIR/up"
} 2>/dev/null

# Stops the service until the next Start or restart: the file "stopped" is in memory. It also clears the count of short
# boots, since a Kindle on which someone can ask for a stop is in no boot loop.
stop_service() {
  close_folder "$RUN_DIR" && echo >"$RUN_DIR/stopped"
  rm -f "$BOOTS"
  initctl stop "$NAME" >/dev/null 2>&1
  # A supervisor that was started during a rollback has inherited an ignored SIGTERM, so it gets SIGKILL.
  if is_alive supervisor && supervisor=$pid && ! { is_alive daemon && [ "$pid" = "$supervisor" ]; }; then
    helpers=$(children_of "$supervisor")
    # shellcheck disable=SC2086 # one word for each process
    { kill -KILL "$supervisor" && end_daemon && kill -KILL $helpers; } 2>/dev/null
  fi
  end_daemon
  rm -f "$RUN_DIR/note"
  [ -z "$(service_pid)" ] || { sleep 2 && [ -z "$(service_pid)" ]; }
}

# Starts the supervisor of release $1 in a session of its own and with none of our open files, so that it outlasts an
# SSH login, a scriptlet and the framework. $2 is "boot" when the boot hook asks.
detach_supervisor() (
  cd / || exit
  set -- "$1/service/control.sh" supervise "${2:-detached}"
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
    [ ! -s "$RUN_DIR/daemon" ] || is_alive daemon || return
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
  else # A release without service.sh is so old that its daemon does not say when it is up.
    started=$(job_pid)
    sleep "$STEADY_SECONDS"
    [ -n "$started" ] && [ "$started" = "$(job_pid)" ]
  fi
}
