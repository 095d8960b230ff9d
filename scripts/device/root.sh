# shellcheck shell=sh disable=SC2154
# The root filesystem and our one file on it, the upstart job. After common.sh.
# mntroot and initctl exit 0 when they have done nothing, so only their results count.

root_opened=

root_is_writable() {
  awk '$2 == "/" && $3 != "rootfs" { options = $4 } END { exit options !~ /^rw/ }' /proc/mounts
}

# Prints why this firmware can take no job, if it cannot.
why_no_job() {
  if ! have initctl || [ ! -d "${JOB%/*}" ]; then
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

make_root_read_only() {
  for seconds in 0 1 2 4; do
    sleep "$seconds"
    sync
    mntroot ro
    root_is_writable || return 0
  done
  return 1
} >/dev/null 2>&1

# Warns of a writable root. If this process opened it, it tries once more, and then fails.
check_root() {
  root_is_writable || return 0
  [ -n "$root_opened" ] && make_root_read_only && return
  warn "WARNING: the root filesystem is still writable, which can harm the Kindle. Restart the Kindle."
  [ -z "$root_opened" ]
}

# Runs a command with the root filesystem writable; the caller checks its result, and ends with check_root. The
# subshell ignores every signal that it can, and if it is killed all the same, its parent closes up. It sets no
# EXIT trap: ash skips one that is set during another.
with_writable_root() {
  [ -z "$(why_no_job)" ] || return 0
  root_opened=yes
  (
    trap '' HUP INT QUIT TERM PIPE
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
