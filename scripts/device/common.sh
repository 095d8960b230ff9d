# shellcheck shell=sh disable=SC2034
# Paths and helpers for the other scripts. Like them, it needs only what the oldest Kindles' busybox has.
PATH=/usr/sbin:/usr/bin:/sbin:/bin:$PATH
umask 022

NAME=kindle-mqtt
HOME_DIR=/var/local/$NAME
CURRENT=$HOME_DIR/current # The folders of the release in use and of its runtime, on one line.
PASSWORD=$HOME_DIR/password
STATE=$HOME_DIR/state
BOOTS=$HOME_DIR/short-boots
USB=/mnt/us
USB_DIR=$USB/$NAME
CONFIG=$USB_DIR/config.toml
KUAL=$USB/extensions/$NAME
JOB=/etc/upstart/$NAME.conf
RUN_DIR=/var/run/$NAME # In memory.
LOCK=$RUN_DIR.lock
worker=

# Fails once nobody listens, which is how a cut connection shows.
say() { printf '%s\n' "$*" || exit 1; }
warn() { printf '%s\n' "$*" >&2; }
fail() {
  warn "$*"
  exit 1
}

read_current() {
  release='' runtime=''
  [ -f "$CURRENT" ] && read -r release runtime <"$CURRENT" && [ -d "$release" ]
}

manifest_field() { sed -n "s/^ *\"$2\": \"*\([^\",]*\).*/\1/p" "$1/manifest.json"; }
same_file() { [ -f "$1" ] && [ -f "$2" ] && [ "$(md5sum <"$1")" = "$(md5sum <"$2")" ]; }
switched_off() { [ -e "$USB_DIR/DISABLE" ] || [ -e "$USB_DIR/DISABLE.txt" ]; }
service_pid() { initctl status "$NAME" 2>/dev/null | sed -n 's/.*start\/running, process \([0-9]*\).*/\1/p'; }

# False in USB drive mode. The folder can outlast the start of that mode, so volumd is asked too.
drive_is_here() {
  [ -d "$USB/documents" ] && [ "$(lipc-get-prop com.lab126.volumd driveModeState 2>/dev/null)" != 1 ]
}

require_drive() {
  drive_is_here || fail "$USB is away, as in USB drive mode. Eject and unplug the Kindle, then try again."
}

make_root_read_only() {
  sync
  mntroot ro || { sleep 2 && mntroot ro; }
} >/dev/null 2>&1

# Runs a command with the root filesystem writable. The subshell ignores every signal that it can, and if
# it is killed all the same, its parent closes up. It sets no EXIT trap: ash skips one that is set during another.
with_writable_root() {
  (
    trap '' HUP INT QUIT TERM PIPE
    mntroot rw && "$@"
    failed=$(($? != 0))
    make_root_read_only && exit "$failed"
    exit 2
  ) >/dev/null 2>&1
  case $? in
    0) return 0 ;;
    1) return 1 ;;
  esac
  make_root_read_only ||
    warn "The root filesystem may still be writable. Run \"mntroot ro\" on the Kindle, or restart it."
  return 1
}

write_job() {
  cp "$1" "$JOB.new" && sync && mv -f "$JOB.new" "$JOB" && return
  rm -f "$JOB.new"
  return 1
}

# Makes the job that of release $1. The root filesystem is touched only when the two differ.
place_job() {
  same_file "$1/service/upstart.conf" "$JOB" || with_writable_root write_job "$1/service/upstart.conf" || return
  initctl reload-configuration >/dev/null 2>&1 || kill -HUP 1
}

remove_job() {
  [ -e "$JOB" ] || [ -e "$JOB.new" ] || return 0
  with_writable_root rm -f "$JOB" "$JOB.new" || return
  initctl reload-configuration >/dev/null 2>&1 || :
}

stop_service() {
  initctl stop "$NAME" >/dev/null 2>&1
  [ -z "$(service_pid)" ]
}

# Succeeds when one process lasts a few seconds. A start by hand is no boot, so it clears the boot guard.
start_service() {
  mkdir -p "$RUN_DIR" && : >"$RUN_DIR/boot-counted"
  rm -f "$BOOTS"
  initctl start "$NAME" >/dev/null 2>&1
  started=$(service_pid)
  sleep 5
  [ -n "$started" ] && [ "$started" = "$(service_pid)" ]
}

# One change at a time. $1 is run however the script ends, and cannot be interrupted.
lock() {
  if ! mkdir "$LOCK" 2>/dev/null; then
    sleep 1 # Its owner may be about to write the number.
    kill -0 "$(cat "$LOCK/pid" 2>/dev/null)" 2>/dev/null &&
      fail "Another install or uninstall is under way on this Kindle. Try again in two minutes."
    { rm -rf "$LOCK" && mkdir "$LOCK"; } || fail "Cannot write to ${LOCK%/*}. Log in as root."
  fi
  echo $$ >"$LOCK/pid"
  # shellcheck disable=SC2064 # $1 is meant to expand now
  trap "trap '' HUP INT QUIT TERM PIPE; kill_worker; $1; rm -rf $LOCK" EXIT
  trap 'exit 1' HUP INT QUIT TERM PIPE
}

kill_worker() {
  [ -n "$worker" ] || return 0
  children=$(grep -l "^PPid:.$worker\$" /proc/[0-9]*/status 2>/dev/null | cut -d/ -f3)
  # shellcheck disable=SC2086 # one word for each process
  kill -KILL "$worker" $children 2>/dev/null
  wait "$worker" 2>/dev/null
  worker=
}

# Waits for $worker, and kills it once the output of command $2 has stood still for $1 seconds.
await_worker() {
  idle=0 before=''
  while kill -0 "$worker" 2>/dev/null; do
    if [ "$idle" -ge "$1" ]; then
      kill_worker
      warn "Gave up after $1 seconds without progress."
      return 1
    fi
    sleep 1
    now=$($2 2>/dev/null)
    [ "$now" = "$before" ] && idle=$((idle + 1)) || idle=0
    before=$now
  done
  finished=$worker worker=''
  wait "$finished"
}

# The private loader cannot load what /etc/ld.so.preload names, and says so at every start. That is harmless.
without_loader_noise() { grep -v 'from /etc/ld.so.preload cannot be preloaded'; }

# Runs a command of $release with a time limit, and shows its output. Needs the lock.
run_release() {
  /bin/sh "$release/bin/$NAME" "$@" >"$LOCK/output" 2>&1 &
  worker=$!
  await_worker 120 :
  outcome=$?
  without_loader_noise <"$LOCK/output" | sed 's/^/  /'
  return "$outcome"
}

describe_device() {
  abi=soft-float
  [ -e /lib/ld-linux-armhf.so.3 ] && abi=hard-float
  firmware=$(sed -n '1s/^Kindle \([0-9.]*\).*/\1/p' /etc/prettyversion.txt 2>/dev/null)
  glibc=$(/lib/libc.so.6 2>/dev/null | sed -n '1s/.*version \([0-9]*\.[0-9]*\).*/\1/p')
  say "Kindle: firmware ${firmware:-unknown}, $(uname -m), Linux $(uname -r), $abi, glibc ${glibc:-unknown}"
}
