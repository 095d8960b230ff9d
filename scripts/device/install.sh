# shellcheck shell=sh disable=SC1091,SC2034,SC2153,SC2154
# Installs or upgrades. Source it after common.sh. The new release is unpacked and tested beside the one in use, and
# any exit before the last step puts everything back. The entry points for SSH and for a folder are at the end, and
# the one for the set-up file is in setup-file.sh. A caller may set these variables to yes:
#   no_autostart       Nothing is to start at boot, and the root filesystem is never written.
#   settings_may_wait  Without a usable config, install all the same and leave the service off.

MAX_CONFIG_KB=256
STALL_SECONDS=60

replaced='' was_running='' stopped='' job_changed='' nothing_to_undo='' had_state=''

# Whether folder $1 holds all that its checksum list names.
intact() {
  # shellcheck disable=SC2046 # one word for each path
  [ -s "$1/MD5SUMS" ] && [ "$(cd "$1" && md5sum $(cut -c35- MD5SUMS) 2>&1)" = "$(cat "$1/MD5SUMS")" ]
}

# Removes every release and runtime but $1 and $2.
remove_other_releases() {
  for folder in "$HOME_DIR"/release-* "$HOME_DIR"/runtime-* "$USB_DIR"/runtime-*; do
    [ "$folder" = "$1" ] || [ "$folder" = "$2" ] || rm -rf "$folder"
  done
}

# Puts file $1 at $2 by a rename, and keeps what was there so that going back needs no free space.
replace() {
  same_file "$1" "$2" && return
  rm -f "$2.$NAME-old"
  if [ ! -e "$2" ] || put_file "$2" "$2.$NAME-old"; then
    replaced="$2 $replaced"
    put_file "$1" "$2" && return
  fi
  fail "Cannot write $2. Check that its disk has room."
}

# Removes file $1, so that going back restores it.
discard() {
  [ -e "$1" ] || return 0
  mv -f "$1" "$1.$NAME-old" || fail "Cannot remove $1. Restart the Kindle and try again."
  replaced="$1 $replaced"
}

restore_job() {
  if [ -f "$LOCK/job" ]; then place_job "$LOCK/job"; else remove_job; fi
}

roll_back() {
  [ -n "$stopped" ] && stop_service
  for file in $replaced; do
    rm -f "$file.$NAME-new"
    if [ -e "$file.$NAME-old" ]; then mv -f "$file.$NAME-old" "$file"; else rm -f "$file"; fi
  done
  rmdir "$PLUGIN" 2>/dev/null
  remove_other_releases "$old_release" "$old_runtime"
  [ -n "$job_changed" ] && restore_job
  if [ -z "$old_release" ]; then
    # A damaged installation has no release to go back to, but its reading log must stay.
    [ -n "$had_state" ] || rm -rf "$STATE"
    rm -rf "$RUN_DIR" "$PLUGIN_RUN_DIR"
    rmdir "$HOME_DIR" "$USB_DIR" "$KUAL" "${KUAL%/*}" 2>/dev/null
  fi
  sync
  [ -n "$was_running" ] && ! start_service "$old_release" && warn "The earlier version did not start again. See its logs."
  warn "Nothing was installed${old_release:+, and the earlier version stays}."
  check_root
}

on_exit() { [ -n "$nothing_to_undo" ] || roll_back; }

begin() {
  nothing_to_undo=yes
  lock on_exit
  check_device
  read_current || release='' runtime=''
  old_release=$release old_runtime=$runtime
  [ -n "$dry_run" ] || remove_other_releases "$old_release" "$old_runtime" # A power cut may have left some.
  plan
}

make_folders() {
  nothing_to_undo=
  [ ! -d "$STATE" ] || had_state=yes
  { close_folder "$HOME_DIR" && mkdir -p "$release/incoming" "$runtime"; } ||
    fail "Cannot create $release or $runtime. Log in as root, and check that both disks are writable."
}

link_runtime() {
  [ -L "$release/runtime" ] || ln -s "$runtime" "$release/runtime" || fail "Cannot write to $release. Free some space there."
}

test_release() {
  say "Verifying checksums"
  { intact "$release" && { [ "$runtime" = "$old_runtime" ] || runtime_fits "$runtime"; }; } ||
    fail "The copy on the Kindle does not match its checksums. Try again."
  link_runtime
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
  stop_settings_page "$old_release"
  stop_service || fail "The running service does not stop. Restart the Kindle and try again."
  [ -f "$release/incoming/password" ] && replace "$release/incoming/password" "$PASSWORD"
  [ ! -f "$PASSWORD" ] || chmod 000 "$PASSWORD"
  [ -f "$release/incoming/config.toml" ] && replace "$release/incoming/config.toml" "$(config_file)"
  has_settings=yes
  if [ ! -f "$(config_file)" ] || ! run_release check --config "$(config_file)" >"$LOCK/check"; then
    # A service that still runs on its last good config must not be replaced by one that stays off.
    if [ "${settings_may_wait:-}" != yes ] || [ -n "$was_running" ]; then
      fail "$(cat "$LOCK/check" 2>/dev/null || echo "There is no $CONFIG. Put it back, or tap Stop first.")"
    fi
    has_settings=
  fi
  echo "$release $runtime" >"$release/incoming/current" || fail "Cannot write to $release. Free some space there."
  replace "$release/service/command.sh" "$HOME_DIR/$NAME"
  replace "$release/incoming/current" "$CURRENT"
  if [ "${no_autostart:-}" = yes ]; then
    echo yes >"$release/incoming/no-autostart"
    replace "$release/incoming/no-autostart" "$NO_AUTOSTART"
    discard "$BOOT_HOOK"
  else
    discard "$NO_AUTOSTART"
  fi
  [ "$autostart" != "$BOOT_HOOK" ] || replace "$release/service/boot-hook.sh" "$BOOT_HOOK"
  for file in "$release"/service/kual/*; do replace "$file" "$KUAL/${file##*/}"; done
  for file in "$release"/service/scriptlets/*; do replace "$file" "$USB/documents/${file##*/}"; done
  for_plugin_files "$release" replace
}

# The install goes on if the root cannot be written: the job of an earlier install still works, and so does Start.
renew_job() {
  [ ! -f "$JOB" ] || cp "$JOB" "$LOCK/job" || fail "Cannot write to $LOCK. Restart the Kindle and try again."
  job_changed=yes
  place_job "$release/service/upstart.conf" && return
  job_changed=
  say "The root filesystem cannot be written, so it stays as it was."
}

# Sets verdict to a sentence that says whether $release reaches the broker with the config in force.
try_broker() {
  say "Trying the broker"
  verdict="The Kindle reached the broker."
  run_release doctor --only broker --config "$(config_file)" --state-dir "$STATE" ||
    verdict="The Kindle did NOT get through to the broker; the lines above say why. The service will keep trying."
}

activate() {
  test_release
  require_floor 0
  switch_release
  [ -z "$has_settings" ] || { try_broker && say "Starting the service"; }
  [ "$autostart" != "$JOB" ] || renew_job
  if [ -z "$has_settings" ]; then
    verdict="It waits for its settings."
  elif switched_off; then
    verdict="$verdict The service stays off until you delete the DISABLE file in $USB_DIR."
  elif ! start_service "$release"; then
    cat "$RUN_DIR/stderr" "$RUN_DIR/log" "$RUN_DIR/note" 2>/dev/null | without_loader_noise | sed 's/^/  /' >&2
    fail "The service did not stay up."
  fi

  say "Tidying up" # The last point at which a cut connection undoes the install.
  trap '' HUP INT QUIT TERM PIPE
  nothing_to_undo=yes
  for file in $replaced; do rm -f "$file.$NAME-old"; done
  rm -rf "$release/incoming"
  remove_other_releases "$release" "$runtime"
  sync
  rescan_library
  starts_at_boot || say "$START_BY_HAND"
  check_root || fail "But for that, $NAME $version is in place. $verdict"
  say "Installed $NAME $version. $verdict"
}

received_kb() { du -sk "$release" "$runtime"; }

# Installs over SSH, and needs root.sh, service.sh and plan.sh. The caller sets dry_run, marker and the manifest's
# values: version, toolchain, oldest_kernel, release_kb, runtime_id and runtime_kb. Between two lines that hold
# $marker, it tells the computer where things go and what is there already. A tar then comes on descriptor 3.
install_from_stream() {
  begin
  config=$(config_file)
  [ ! -f "$config" ] || [ "$(du -k "$config" | cut -f1)" -le "$MAX_CONFIG_KB" ] ||
    fail "$config is over $MAX_CONFIG_KB kB, so it cannot be a config file. Correct or delete it."
  say "$marker"
  say "$release"
  if [ "$runtime" = "$old_runtime" ]; then say ''; else say "$runtime"; fi
  if [ -f "$PASSWORD" ]; then say "$PASSWORD"; else say ''; fi
  say "$config"
  [ ! -f "$config" ] || cat "$config" || fail "Cannot read $config. Correct or delete it."
  say "$marker"
  [ -z "$dry_run" ] || return 0

  make_folders
  (cd / && exec tar -xzf - <&3) &
  worker=$!
  await_worker "$STALL_SECONDS" received_kb || fail "The copy failed: the connection broke, or a disk is full."
  activate
}

# Installs the bundle in folder $1. It exits 0 once that is installed, unless the root stays writable. Its last line
# says whether the broker was reached.
install_from_folder() {
  [ -f "$(config_file)" ] || fail "There is no $CONFIG. Write one as docs/install.md shows."
  intact "$1" || fail "$1 is not a whole bundle. Copy it again, and eject the Kindle before you unplug it."
  . "$1/service/root.sh"
  . "$1/service/service.sh"
  . "$1/service/plan.sh"
  version=$(manifest_field "$1" version) toolchain=$(manifest_field "$1" toolchain)
  oldest_kernel=$(manifest_field "$1" oldestKernel) release_kb=$(manifest_field "$1" releaseKb)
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
