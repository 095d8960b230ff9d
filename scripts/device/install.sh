# shellcheck shell=sh disable=SC2034,SC2154
# Installs or upgrades, after common.sh. The new release is unpacked and tested beside the one in use,
# and any exit before the last step puts everything back. The caller sets the manifest's values:
# version, toolchain, oldest_kernel, runtime_id and runtime_kb.

RELEASE_KB=6144         # The program, and its copies of the Kindle's libraries.
SPARE_KB=4096           # Always left free.
INTERNAL_SPARE_KB=65536 # Left free in /var/local, or else the runtime goes to the USB drive.
MAX_CONFIG_KB=256
STALL_SECONDS=60

replaced='' was_running='' stopped='' job_placed='' settled=''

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
  case $(uname -m) in
    armv[78]*) ;;
    armv[56]*) fail "This Kindle's processor is older than ARMv7 (Kindle 2, DX or Keyboard). Node cannot run on it." ;;
    *) fail "This is not a Kindle: its processor is $(uname -m). Check the address." ;;
  esac
  grep '^Features' /proc/cpuinfo | grep -qv neon && fail "This processor has no NEON. Node cannot run on it."
  older "$(uname -r)" "$oldest_kernel" &&
    fail "This bundle, from the $toolchain toolchain, needs Linux $oldest_kernel or later." \
      "In a checkout, run \"npm run toolchain\", which reaches 2.6.31, and install again."
  liblipc=
  for file in /usr/lib/liblipc.so* /lib/liblipc.so*; do [ -f "$file" ] && liblipc=${liblipc:-$file}; done
  [ -n "$liblipc" ] || fail "There is no liblipc in /usr/lib or /lib, so this is not Kindle firmware. Check the address."
  for tool in initctl mntroot; do
    type "$tool" >/dev/null 2>&1 ||
      fail "This firmware has no $tool, which the service needs. See \"Running without the service\" in docs/install.md."
  done
  require_drive
}

# Whether folder $1 holds all that its checksum list names.
intact() {
  # shellcheck disable=SC2046 # one word for each path
  [ -s "$1/MD5SUMS" ] && [ "$(cd "$1" && md5sum $(cut -c35- MD5SUMS) 2>&1)" = "$(cat "$1/MD5SUMS")" ]
}

runtime_fits() { [ "$(md5sum "$1/MD5SUMS" 2>/dev/null | cut -c-32)" = "$runtime_id" ] && intact "$1"; }
free_kb() { df -k "$1" | awk 'END { print (NR > 1 ? $(NF - 2) + 0 : 0) }'; }

require_space() {
  [ "$2" -ge "$3" ] ||
    fail "$1 has $(($2 / 1024)) MB free, and $((($3 + 1023) / 1024)) MB are needed. Free some space there."
}

# Removes every release and runtime but $1 and $2.
sweep() {
  for folder in "$HOME_DIR"/release-* "$HOME_DIR"/runtime-* "$USB_DIR"/runtime-*; do
    [ "$folder" = "$1" ] || [ "$folder" = "$2" ] || rm -rf "$folder"
  done
}

# Sets release and runtime to the folders of the new version.
plan() {
  number=${old_release##*-}
  number=$((${number:-0} + 1))
  release=$HOME_DIR/release-$number
  internal_kb=$(free_kb /var/local) usb_kb=$(free_kb "$USB")
  say "Free: $((internal_kb / 1024)) MB in /var/local, $((usb_kb / 1024)) MB on the USB drive"
  require_space /var/local "$internal_kb" $((RELEASE_KB + SPARE_KB))
  require_space "The USB drive" "$usb_kb" 1024
  if [ -n "$old_runtime" ] && runtime_fits "$old_runtime"; then
    runtime=$old_runtime
  elif [ "$internal_kb" -ge $((RELEASE_KB + runtime_kb + INTERNAL_SPARE_KB)) ]; then
    runtime=$HOME_DIR/runtime-$number
  else
    require_space "The USB drive" "$usb_kb" $((runtime_kb + SPARE_KB))
    runtime=$USB_DIR/runtime-$number
  fi

  say "Program: $version in $release${old_release:+, in place of $(manifest_field "$old_release" version)}"
  case $runtime in
    "$old_runtime") say "Runtime: unchanged in $runtime" ;;
    "$USB"/*) say "Runtime: $runtime, for lack of room in /var/local. The service will pause in USB drive mode" ;;
    *) say "Runtime: $runtime" ;;
  esac
  say "Service: $JOB, a KUAL extension and three scriptlets"
}

# Puts file $1 at $2 by a rename, and keeps what was there so that going back needs no free space.
replace() {
  same_file "$1" "$2" && return
  rm -f "$2.$NAME-old" "$2.$NAME-new"
  if mkdir -p "${2%/*}" && cp "$1" "$2.$NAME-new" && { [ ! -e "$2" ] || cp "$2" "$2.$NAME-old"; } && sync; then
    replaced="$2 $replaced"
    mv -f "$2.$NAME-new" "$2" && return
  else
    rm -f "$2.$NAME-old"
  fi
  rm -f "$2.$NAME-new"
  fail "Cannot write $2. Check that its disk has room."
}

roll_back() {
  [ -n "$stopped" ] && stop_service
  for file in $replaced; do
    rm -f "$file.$NAME-new"
    if [ -e "$file.$NAME-old" ]; then mv -f "$file.$NAME-old" "$file"; else rm -f "$file"; fi
  done
  sweep "$old_release" "$old_runtime"
  if [ -z "$old_release" ]; then
    [ -n "$job_placed" ] && remove_job
    rm -rf "$STATE" "$RUN_DIR"
    rmdir "$HOME_DIR" "$USB_DIR" "$KUAL" "${KUAL%/*}" 2>/dev/null
  elif [ -n "$job_placed" ]; then
    place_job "$old_release"
  fi
  sync
  [ -n "$was_running" ] && ! start_service && warn "The earlier version did not start again. See its logs."
  warn "Nothing was installed${old_release:+, and the earlier version stays}."
}

on_exit() { [ -n "$settled" ] || roll_back; }

begin() {
  settled=yes # Nothing has changed yet.
  lock on_exit
  check_device
  read_current || release='' runtime=''
  old_release=$release old_runtime=$runtime
  [ -n "$dry_run" ] || sweep "$old_release" "$old_runtime" # What a power cut left.
  plan
}

make_folders() {
  settled=
  { mkdir -p "$HOME_DIR" && chmod 700 "$HOME_DIR" && mkdir -p "$release/incoming" "$runtime"; } ||
    fail "Cannot create $release or $runtime. Log in as root, and check that both disks are writable."
}

test_release() {
  say "Verifying checksums"
  { intact "$release" && { [ "$runtime" = "$old_runtime" ] || runtime_fits "$runtime"; }; } ||
    fail "The copy on the Kindle does not match its checksums. Try again."
  ln -s "$runtime" "$release/runtime" || fail "Cannot write to $release. Free some space there."
  say "Running the self-test"
  run_release doctor --only lipc && return
  case $runtime in
    "$USB"/*) warn "If it says \"Permission denied\", the USB drive is mounted noexec. Update the jailbreak's hotfix." ;;
  esac
  fail "The self-test failed. See docs/troubleshooting.md."
}

switch_release() {
  say "Switching to $version"
  stopped=yes was_running=$(service_pid)
  stop_service || fail "The running service does not stop. Restart the Kindle and try again."
  [ -f "$release/incoming/password" ] && replace "$release/incoming/password" "$PASSWORD"
  [ -f "$release/incoming/config.toml" ] && replace "$release/incoming/config.toml" "$CONFIG"
  run_release check --config "$CONFIG" >"$LOCK/check" || fail "$(cat "$LOCK/check")"
  echo "$release $runtime" >"$release/incoming/current" || fail "Cannot write to $release. Free some space there."
  replace "$release/service/command.sh" "$HOME_DIR/$NAME"
  replace "$release/incoming/current" "$CURRENT"
  for file in "$release"/service/kual/*; do replace "$file" "$KUAL/${file##*/}"; done
  for file in "$release"/service/scriptlets/*; do replace "$file" "$USB/documents/${file##*/}"; done
}

activate() {
  test_release
  switch_release
  say "Trying the broker"
  verdict="The Kindle reached the broker."
  run_release doctor --only broker --config "$CONFIG" --state-dir "$STATE" ||
    verdict="The Kindle did NOT get through to the broker; the lines above say why. The service will keep trying."
  say "Starting the service"
  job_placed=yes
  place_job "$release" || fail "Cannot write $JOB. Check that \"mntroot rw\" works and that / has room."
  if switched_off; then
    verdict="$verdict The service stays off until you delete the DISABLE file in $USB_DIR."
  elif ! start_service; then
    cat "$RUN_DIR/stderr" "$RUN_DIR/log" 2>/dev/null | without_loader_noise | sed 's/^/  /' >&2
    fail "The service did not stay up."
  fi

  say "Tidying up" # The last point at which a cut connection undoes the install.
  trap '' HUP INT QUIT TERM PIPE
  settled=yes
  for file in $replaced; do rm -f "$file.$NAME-old"; done
  rm -rf "$release/incoming"
  sweep "$release" "$runtime"
  sync
  say "Installed $NAME $version. $verdict"
}

received_kb() { du -sk "$release" "$runtime"; }

# Over SSH. Between two lines that hold $marker it tells the computer where things go and what is there
# already; a tar then comes on descriptor 3.
install_from_stream() {
  begin
  [ ! -f "$CONFIG" ] || [ "$(du -k "$CONFIG" | cut -f1)" -le "$MAX_CONFIG_KB" ] ||
    fail "$CONFIG is over $MAX_CONFIG_KB kB, so it cannot be a config file. Correct or delete it."
  say "$marker"
  say "$release"
  if [ "$runtime" = "$old_runtime" ]; then say ''; else say "$runtime"; fi
  if [ -f "$PASSWORD" ]; then say "$PASSWORD"; else say ''; fi
  [ ! -f "$CONFIG" ] || cat "$CONFIG" || fail "Cannot read $CONFIG. Correct or delete it."
  say "$marker"
  [ -z "$dry_run" ] || return 0

  make_folders
  (cd / && exec tar -xzf - <&3) &
  worker=$!
  await_worker "$STALL_SECONDS" received_kb || fail "The copy failed: the connection broke, or a disk is full."
  activate
}

# From a bundle in folder $1, copied there by hand.
install_from_folder() {
  [ -f "$CONFIG" ] || fail "There is no $CONFIG. Write one as docs/install.md shows."
  intact "$1" || fail "$1 is not a whole bundle. Copy it again, and eject the Kindle before you unplug it."
  version=$(manifest_field "$1" version) toolchain=$(manifest_field "$1" toolchain)
  oldest_kernel=$(manifest_field "$1" oldestKernel)
  runtime_id=$(manifest_field "$1" runtimeId) runtime_kb=$(manifest_field "$1" runtimeKb)
  dry_run=
  begin
  make_folders
  say "Copying"
  (cd "$1" && cp -R app bin service licenses manifest.json MD5SUMS "$release" &&
    { [ "$runtime" = "$old_runtime" ] || cp -R runtime/* "$runtime"; }) || fail "The copy failed. Check that the disks have room."
  # The USB drive keeps no modes: it may refuse this, and then shows every file as executable.
  chmod -R go-w "$release" "$runtime" 2>/dev/null
  chmod 755 "$release/service/command.sh" "$runtime/lib/ld-linux-armhf.so.3" 2>/dev/null
  activate
}
