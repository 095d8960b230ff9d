# shellcheck shell=sh disable=SC2154
# How the service starts at boot: from a hook in /var/local/boot.d where the jailbreak has that folder, and otherwise
# from an upstart job, our one file on the root filesystem. Source it after common.sh.
# mntroot and initctl exit 0 even when they have done nothing, so these functions check what happened instead.
# A caller that sets keep_off_root=yes never has the root filesystem written.

# Exists from when we make the root writable until it is read-only again.
ROOT_OPENED=$RUN_DIR.root-opened
root_opened=

root_is_writable() {
  awk '$2 == "/" && $3 != "rootfs" { options = $4 } END { exit options !~ /^rw/ }' /proc/mounts
}

runs_boot_hooks() { [ -d "${BOOT_HOOK%/*}" ]; }

# Prints why no job may be written or removed here, or nothing if one may.
why_no_job() {
  if runs_boot_hooks; then
    echo "this jailbreak has ${BOOT_HOOK%/*}"
  elif [ "${keep_off_root:-}" = yes ]; then
    echo "a KPM package may not write to the root filesystem"
  elif ! have initctl || [ ! -d "${JOB%/*}" ]; then
    echo "this firmware has no upstart"
  elif grep -q androidboot.veritymode /proc/cmdline; then
    echo "the root filesystem is signed"
  elif ! have mntroot; then
    echo "this firmware has no mntroot"
  fi
}

wants_job() { [ ! -e "$NO_AUTOSTART" ] && [ -z "$(why_no_job)" ]; }
job_is_known() { initctl status "$NAME" 2>/dev/null | grep -q "^$NAME "; }
has_job() { [ ! -e "$NO_AUTOSTART" ] && [ -f "$JOB" ] && job_is_known; }
wants_boot_hook() { [ ! -e "$NO_AUTOSTART" ] && runs_boot_hooks; }
starts_at_boot() { { wants_boot_hook && [ -f "$BOOT_HOOK" ]; } || has_job; }

make_root_read_only() {
  for seconds in 0 1 2 4; do
    sleep "$seconds"
    sync
    mntroot ro
    root_is_writable && continue
    rm -f "$ROOT_OPENED"
    return 0
  done
  return 1
} >/dev/null 2>&1

# Warns if we made the root writable and it still is. If this very process did that, it first tries once more to make
# it read-only, and fails if it cannot. A root that the jailbreak or the owner keeps writable is no concern of ours.
check_root() {
  [ -n "$root_opened" ] || [ -e "$ROOT_OPENED" ] || return 0
  root_is_writable || { rm -f "$ROOT_OPENED" && return; }
  [ -n "$root_opened" ] && make_root_read_only && return
  warn "WARNING: the root filesystem is still writable, which can harm the Kindle. Restart the Kindle."
  [ -z "$root_opened" ]
}

# Runs a command with the root filesystem writable, and leaves the root as it was found. The caller checks the
# command's effect, and ends with check_root. The subshell ignores every signal that it can. If it is killed all the
# same, its parent makes the root read-only. It sets no EXIT trap, since ash skips one that is set during another.
with_writable_root() {
  [ -z "$(why_no_job)" ] || return 0
  if root_is_writable && [ -z "$root_opened" ] && [ ! -e "$ROOT_OPENED" ]; then
    (trap '' HUP INT QUIT TERM PIPE && "$@") >/dev/null 2>&1
    return 0
  fi
  root_opened=yes
  (
    trap '' HUP INT QUIT TERM PIPE
    echo >"$ROOT_OPENED"
    mntroot rw
    "$@"
    make_root_read_only
    exit 0
  ) >/dev/null 2>&1 || make_root_read_only
}

write_job() {
  cp "$1" "$JOB.new" && sync && same_file "$1" "$JOB.new" && mv -f "$JOB.new" "$JOB"
  rm -f "$JOB.new"
}

# Makes file $1 the job. The root filesystem is touched only when the two differ.
place_job() {
  same_file "$1" "$JOB" || with_writable_root write_job "$1"
  same_file "$1" "$JOB" || return
  initctl reload-configuration >/dev/null 2>&1
  job_is_known || { kill -HUP 1 && sleep 2; }
  return 0
}

remove_job() {
  [ -e "$JOB" ] || [ -e "$JOB.new" ] || return 0
  with_writable_root rm -f "$JOB" "$JOB.new"
  [ ! -e "$JOB" ] || return
  initctl reload-configuration >/dev/null 2>&1 || :
}
