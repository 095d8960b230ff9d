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
NO_AUTOSTART=$HOME_DIR/no-autostart # While it exists, nothing starts at boot and the root filesystem is never written.
SEEN_OFF=$STATE/switched-off        # Says that the DISABLE file was there when last looked for. The daemon writes it too.
USB=/mnt/us
USB_DIR=$USB/$NAME
CONFIG=$USB_DIR/config.toml
KUAL=$USB/extensions/$NAME
KOREADER=$USB/koreader
PLUGIN=$KOREADER/plugins/$NAME.koplugin
PLUGIN_RUN_DIR=/var/tmp/$NAME
JOB=/etc/upstart/$NAME.conf
BOOT_HOOK=/var/local/boot.d/$NAME.sh
RUN_DIR=/var/run/$NAME # In memory, so it is empty after a restart.
LOCK=$RUN_DIR.lock
ANSWER_SECONDS=2
READING_SECONDS=10 # How long a message stays on the screen.
worker=

# Prints a line. The script ends if the line cannot be written, which is how it notices a cut SSH connection.
say() { printf '%s\n' "$*" || exit 1; }
warn() { printf '%s\n' "$*" >&2; }
fail() {
  warn "$*"
  exit 1
}

have() { type "$1" >/dev/null 2>&1; }

# Gives the owner time to read, since the screen is repainted as soon as a scriptlet exits.
# Returns the status of the command before it.
hold_screen() {
  set -- $?
  sleep "$READING_SECONDS"
  return "$1"
}

# Draws its input on the screen, for KUAL and KPM, which show no output. Lines are wrapped for the narrowest screen,
# which has 50 columns, and padded so that they cover what was there before.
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

# Prints the config's path. Notepad may have added .txt to the name, which Windows then hides.
config_file() {
  if [ ! -e "$CONFIG" ] && [ -f "$CONFIG.txt" ]; then echo "$CONFIG.txt"; else echo "$CONFIG"; fi
}

# Makes a folder that only root can enter. Its mode is 000, because the framework runs "chmod -R g=u" at each of its
# starts, which would open any other mode to the group.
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

# Prints property $2 of com.lab126.$1, or nothing if the service does not answer in time. KOReader freezes volumd,
# and liblipc would wait 10 seconds for it.
lipc_property() (
  reply=$RUN_DIR.reply-$$ answer=''
  lipc-get-prop "com.lab126.$1" "$2" >"$reply" &
  asking=$!
  (sleep "$ANSWER_SECONDS" && kill -KILL "$asking") >/dev/null &
  wait "$asking"
  kill -KILL $!
  read -r answer <"$reply"
  rm -f "$reply"
  echo "$answer"
) </dev/null 2>/dev/null

lipc_says_yes() { [ "$(lipc_property "$@")" = 1 ]; }

# Has the library look for items that came or went. It does not wait, since the scanner may be stopped.
rescan_library() (
  cd / && lipc-set-prop com.lab126.scanner doFullScan 1 &
) </dev/null >/dev/null 2>&1 3<&-

# Ends the settings page of release $1. Older releases have none.
stop_settings_page() { [ ! -f "$1/service/settings.sh" ] || /bin/sh "$1/service/settings.sh" stop; }

# False in USB drive mode. The folder can outlast the start of that mode, so volumd is asked too.
drive_is_here() { [ -d "$USB/documents" ] && ! lipc_says_yes volumd driveModeState; }

require_drive() {
  drive_is_here || fail "$USB is away, as in USB drive mode. Eject and unplug the Kindle, then try again."
}

# Whether the owner has put a DISABLE file on the drive. While the drive is away, the last answer holds.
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

# Takes the lock that keeps two changes to the installation apart. Command $1 is run however the script ends, and
# cannot be interrupted.
lock() {
  if ! mkdir "$LOCK" 2>/dev/null; then
    sleep 1 # The process that holds the lock may be about to write its id.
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
