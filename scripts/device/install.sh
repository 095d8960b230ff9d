# shellcheck shell=sh disable=SC1091,SC2034,SC2154
# Installs or upgrades, after common.sh. The new release is unpacked and tested beside the one in use,
# and any exit before the last step puts everything back. The two ways in are at the end. For either, the caller
# may set no_autostart=yes, and then the root filesystem is never touched.

MAX_CONFIG_KB=256
STALL_SECONDS=60

replaced='' was_running='' stopped='' job_changed='' settled=''

# Whether folder $1 holds all that its checksum list names.
intact() {
  # shellcheck disable=SC2046 # one word for each path
  [ -s "$1/MD5SUMS" ] && [ "$(cd "$1" && md5sum $(cut -c35- MD5SUMS) 2>&1)" = "$(cat "$1/MD5SUMS")" ]
}

# Removes every release and runtime but $1 and $2.
sweep() {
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
  sweep "$old_release" "$old_runtime"
  [ -n "$job_changed" ] && restore_job
  if [ -z "$old_release" ]; then
    rm -rf "$STATE" "$RUN_DIR" "$PLUGIN_RUN_DIR"
    rmdir "$HOME_DIR" "$USB_DIR" "$KUAL" "${KUAL%/*}" 2>/dev/null
  fi
  sync
  [ -n "$was_running" ] && ! start_service "$old_release" && warn "The earlier version did not start again. See its logs."
  warn "Nothing was installed${old_release:+, and the earlier version stays}."
  check_root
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
  { close_folder "$HOME_DIR" && mkdir -p "$release/incoming" "$runtime"; } ||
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
  [ ! -f "$PASSWORD" ] || chmod 000 "$PASSWORD"
  [ -f "$release/incoming/config.toml" ] && replace "$release/incoming/config.toml" "$(config_file)"
  run_release check --config "$(config_file)" >"$LOCK/check" || fail "$(cat "$LOCK/check")"
  echo "$release $runtime" >"$release/incoming/current" || fail "Cannot write to $release. Free some space there."
  replace "$release/service/command.sh" "$HOME_DIR/$NAME"
  replace "$release/incoming/current" "$CURRENT"
  if [ "${no_autostart:-}" = yes ]; then
    echo yes >"$release/incoming/wish"
    replace "$release/incoming/wish" "$NO_AUTOSTART"
  else
    discard "$NO_AUTOSTART"
  fi
  for file in "$release"/service/kual/*; do replace "$file" "$KUAL/${file##*/}"; done
  for file in "$release"/service/scriptlets/*; do replace "$file" "$USB/documents/${file##*/}"; done
  for_plugin_files "$release" replace
}

# A root that turns out unwritable is no failure: an earlier job serves as well, and Start needs none.
renew_job() {
  [ ! -f "$JOB" ] || cp "$JOB" "$LOCK/job" || fail "Cannot write to $LOCK. Restart the Kindle and try again."
  job_changed=yes
  place_job "$release/service/upstart.conf" && return
  job_changed=
  say "The root filesystem cannot be written, so it stays as it was."
}

activate() {
  test_release
  require_floor 0
  switch_release
  say "Trying the broker"
  verdict="The Kindle reached the broker."
  run_release doctor --only broker --config "$(config_file)" --state-dir "$STATE" ||
    verdict="The Kindle did NOT get through to the broker; the lines above say why. The service will keep trying."
  say "Starting the service"
  [ -n "$no_job" ] || renew_job
  if switched_off; then
    verdict="$verdict The service stays off until you delete the DISABLE file in $USB_DIR."
  elif ! start_service "$release"; then
    cat "$RUN_DIR/stderr" "$RUN_DIR/log" "$RUN_DIR/note" 2>/dev/null | without_loader_noise | sed 's/^/  /' >&2
    fail "The service did not stay up."
  fi

  say "Tidying up" # The last point at which a cut connection undoes the install.
  trap '' HUP INT QUIT TERM PIPE
  settled=yes
  for file in $replaced; do rm -f "$file.$NAME-old"; done
  rm -rf "$release/incoming"
  sweep "$release" "$runtime"
  sync
  has_job || say "$START_BY_HAND"
  check_root || fail "But for that, $NAME $version is in place. $verdict"
  say "Installed $NAME $version. $verdict"
}

received_kb() { du -sk "$release" "$runtime"; }

# Over SSH, after root.sh, service.sh and plan.sh. The caller sets dry_run, marker and the manifest's values: version,
# toolchain, oldest_kernel, release_kb, runtime_id and runtime_kb. Between two lines that hold $marker it tells the
# computer where things go and what is there already; a tar then comes on descriptor 3.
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

# From a bundle in folder $1. new_config and new_password may name files that take the place of the config and of the
# stored password. Once installed it exits 0, unless the root stays writable; its last line tells of the broker.
install_from_folder() {
  [ -f "${new_config:-$(config_file)}" ] || fail "There is no ${new_config:-$CONFIG}. Write one as docs/install.md shows."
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
  [ -z "${new_config:-}" ] || cp "$new_config" "$release/incoming/config.toml" || fail "Cannot copy $new_config."
  [ -z "${new_password:-}" ] || cp "$new_password" "$release/incoming/password" || fail "Cannot copy $new_password."
  (cd "$1" && cp -R app bin service licenses manifest.json MD5SUMS "$release" &&
    { [ "$runtime" = "$old_runtime" ] || cp -R runtime/* "$runtime"; }) || fail "The copy failed. Check that the disks have room."
  # The USB drive keeps no modes: it may refuse this, and then shows every file as executable.
  chmod -R go-w "$release" "$runtime" 2>/dev/null
  chmod 755 "$release/service/command.sh" "$runtime/lib/ld-linux-armhf.so.3" 2>/dev/null
  activate
}
