# shellcheck shell=sh disable=SC2034,SC2154
# Whether a release can run on this Kindle, and where it goes. For install.sh; it changes nothing.

CACHE_KB=1536           # A guess at the launcher's copies of the Kindle's libraries. The room is checked again later.
INTERNAL_FLOOR_KB=10240 # Always left free in /var/local, which holds the owner's library.
INTERNAL_SPARE_KB=65536 # Left free there too, or else the runtime goes to the USB drive.
USB_SPARE_KB=4096

# Whether version $1 is before version $2.
older() {
  awk -v a="$1" -v b="$2" 'BEGIN {
    split(a, x, "."); split(b, y, ".")
    for (i = 1; i <= 3; i++) if (x[i] + 0 != y[i] + 0) exit !(x[i] + 0 < y[i] + 0)
    exit 1
  }'
}

check_device() {
  describe_device
  # This refuses only what certainly cannot run ARMv7 code. A 64-bit kernel runs it if the firmware's own programs are
  # 32-bit, and the self-test shows that by loading their liblipc.
  case $(uname -m) in
    armv[56]*) fail "This Kindle's processor is older than ARMv7 (Kindle 2, DX or Keyboard). Node cannot run on it." ;;
    arm* | aarch*) ;;
    *) fail "This is not a Kindle: its processor is $(uname -m). Check the address." ;;
  esac
  # A 64-bit kernel may call NEON asimd.
  grep '^Features' /proc/cpuinfo | grep -v asimd | grep -qv neon && fail "This processor has no NEON. Node cannot run on it."
  older "$(uname -r)" "$oldest_kernel" &&
    fail "This bundle, from the $toolchain toolchain, needs Linux $oldest_kernel or later." \
      "In a checkout, run \"npm run toolchain\", which reaches 2.6.31, and install again."
  liblipc=
  for file in /usr/lib/liblipc.so* /lib/liblipc.so*; do [ -f "$file" ] && liblipc=${liblipc:-$file}; done
  [ -n "$liblipc" ] || fail "There is no liblipc in /usr/lib or /lib, so this is not Kindle firmware. Check the address."
  require_drive
}

runtime_fits() { [ "$(md5sum "$1/MD5SUMS" 2>/dev/null | cut -c-32)" = "$runtime_id" ] && intact "$1"; }
free_kb() { df -k "$1" | awk 'END { print (NR > 1 ? $(NF - 2) + 0 : 0) }'; }

require_space() {
  [ "$2" -ge "$3" ] ||
    fail "$1 has $(($2 / 1024)) MB free, and $((($3 + 1023) / 1024)) MB are needed. Free some space there."
}

# Fails unless INTERNAL_FLOOR_KB stay free once $1 kB more are written and the old release is gone.
require_floor() {
  freed_kb=0
  [ -z "$old_release" ] || freed_kb=$(du -sk "$old_release" | cut -f1)
  require_space /var/local "$(free_kb /var/local)" $((INTERNAL_FLOOR_KB + $1 - freed_kb))
}

# Sets release and runtime to the folders of the new version, and autostart to the job or the boot hook that it gets,
# if any.
plan() {
  number=${old_release##*-}
  number=$((${number:-0} + 1))
  release=$HOME_DIR/release-$number
  internal_kb=$(free_kb /var/local) usb_kb=$(free_kb "$USB")
  say "Free: $((internal_kb / 1024)) MB in /var/local, $((usb_kb / 1024)) MB on the USB drive"
  require_floor $((release_kb + CACHE_KB))
  require_space "The USB drive" "$usb_kb" 1024
  if [ -n "$old_runtime" ] && runtime_fits "$old_runtime"; then
    runtime=$old_runtime
  elif [ "$internal_kb" -ge $((release_kb + CACHE_KB + runtime_kb + INTERNAL_SPARE_KB)) ]; then
    runtime=$HOME_DIR/runtime-$number
  else
    require_space "The USB drive" "$usb_kb" $((runtime_kb + USB_SPARE_KB))
    runtime=$USB_DIR/runtime-$number
  fi

  say "Program: $version in $release${old_release:+, in place of $(manifest_field "$old_release" version)}"
  case $runtime in
    "$old_runtime") say "Runtime: unchanged in $runtime" ;;
    "$USB"/*) say "Runtime: $runtime, for lack of room in /var/local. The service will pause in USB drive mode" ;;
    *) say "Runtime: $runtime" ;;
  esac
  no_job=$(why_no_job)
  [ "${no_autostart:-}" != yes ] || no_job="none is wanted"
  autostart=
  if [ -z "$no_job" ]; then
    autostart=$JOB
  elif [ "${no_autostart:-}" != yes ] && runs_boot_hooks; then
    autostart=$BOOT_HOOK
  fi
  if [ -n "$autostart" ]; then
    say "Service: $autostart, a KUAL extension and items in the library"
    [ ! -e "$NO_AUTOSTART" ] || say "Autostart: on from here on, since this install does not ask for --no-autostart"
  else
    say "Service: a KUAL extension and items in the library. No upstart job is written, since $no_job"
  fi
  [ ! -d "$KOREADER" ] || say "KOReader: $PLUGIN, which it loads when it next starts"
}
