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
NO_AUTOSTART=$HOME_DIR/no-autostart # While it is there, the root filesystem is not ours to touch.
SEEN_OFF=$STATE/switched-off        # The daemon writes it too.
USB=/mnt/us
USB_DIR=$USB/$NAME
CONFIG=$USB_DIR/config.toml
KUAL=$USB/extensions/$NAME
KOREADER=$USB/koreader
PLUGIN=$KOREADER/plugins/$NAME.koplugin
PLUGIN_RUN_DIR=/var/tmp/$NAME
JOB=/etc/upstart/$NAME.conf
RUN_DIR=/var/run/$NAME # In memory.
LOCK=$RUN_DIR.lock
ANSWER_SECONDS=2
READING_SECONDS=10
worker=

# Fails once nobody listens, which is how a cut connection shows.
say() { printf '%s\n' "$*" || exit 1; }
warn() { printf '%s\n' "$*" >&2; }
fail() {
  warn "$*"
  exit 1
}

have() { type "$1" >/dev/null 2>&1; }

# Ends a scriptlet: the screen is repainted as soon as one exits. Returns the status of the command before it.
hold_screen() {
  set -- $?
  sleep "$READING_SECONDS"
  return "$1"
}

# KUAL shows no output. The narrowest screen has 50 columns; the padding covers what was there.
draw() {
  awk '{
    for (i = 1; i <= NF; i++) {
      if (line != "" && length(line $i) > 47) { printf " %-48s\n", line; line = "" }
      line = line $i " "
    }
    printf " %-48s\n", line; line = ""
  }' | {
    row=1
    while IFS= read -r line; do
      eips 0 "$row" "$line" >/dev/null 2>&1
      row=$((row + 1))
    done
  }
}

read_current() {
  release='' runtime=''
  [ -f "$CURRENT" ] && read -r release runtime <"$CURRENT" && [ -d "$release" ]
}

manifest_field() { sed -n "s/^ *\"$2\": \"*\([^\",]*\).*/\1/p" "$1/manifest.json"; }
same_file() { [ -f "$1" ] && [ -f "$2" ] && [ "$(md5sum <"$1")" = "$(md5sum <"$2")" ]; }
children_of() { grep -l "^PPid:.$1\$" /proc/[0-9]*/status 2>/dev/null | cut -d/ -f3; }

# Windows hides the .txt that Notepad adds.
config_file() {
  if [ ! -e "$CONFIG" ] && [ -f "$CONFIG.txt" ]; then echo "$CONFIG.txt"; else echo "$CONFIG"; fi
}

# The framework runs "chmod -R g=u" at each of its starts, which only mode 000 survives. Root needs no mode.
close_folder() { mkdir -p "$1" && chmod 000 "$1"; }

# Copies file $1 to $2 by a rename, since $2 may be in use.
put_file() {
  mkdir -p "${2%/*}" && cp "$1" "$2.$NAME-new" && sync && mv -f "$2.$NAME-new" "$2" && return
  rm -f "$2.$NAME-new"
  return 1
}

# Calls $2 with each file of release $1's plugin and the place for it, if KOReader is there.
for_plugin_files() {
  [ -d "$KOREADER" ] || return 0
  for source in "$1/service/koreader/${PLUGIN##*/}"/*; do
    [ ! -f "$source" ] || same_file "$source" "$PLUGIN/${source##*/}" || "$2" "$source" "$PLUGIN/${source##*/}" || return
  done
}

# Whether property $2 of com.lab126.$1 is 1. Silence is no: KOReader freezes volumd, and liblipc would wait 10 s.
lipc_says_yes() (
  reply=$RUN_DIR.reply-$$ answer=''
  lipc-get-prop "com.lab126.$1" "$2" >"$reply" &
  asking=$!
  (sleep "$ANSWER_SECONDS" && kill -KILL "$asking") &
  wait "$asking"
  kill -KILL $!
  read -r answer <"$reply"
  rm -f "$reply"
  [ "$answer" = 1 ]
) </dev/null >/dev/null 2>&1

# False in USB drive mode. The folder can outlast the start of that mode, so volumd is asked too.
drive_is_here() { [ -d "$USB/documents" ] && ! lipc_says_yes volumd driveModeState; }

require_drive() {
  drive_is_here || fail "$USB is away, as in USB drive mode. Eject and unplug the Kindle, then try again."
}

# While the drive is away, the switch stays as it was last seen.
switched_off() {
  if [ -e "$USB_DIR/DISABLE" ] || [ -e "$USB_DIR/DISABLE.txt" ]; then
    [ -e "$SEEN_OFF" ] || { mkdir -p "$STATE" && echo >"$SEEN_OFF"; }
    return 0
  fi
  [ -e "$SEEN_OFF" ] || return 1
  drive_is_here || return 0
  rm -f "$SEEN_OFF"
  return 1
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
  # shellcheck disable=SC2046 # one word for each process
  kill -KILL "$worker" $(children_of "$worker") 2>/dev/null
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
