# shellcheck shell=sh disable=SC2034,SC2153,SC2154
# Installs from the release's one file. That file holds a copy of this script, after common.sh, root.sh, service.sh,
# plan.sh, install.sh, drive-files.sh and guided-setup.sh, and sets the manifest's values, archive_mark, and
# release_files, which lists the archive's files outside the runtime.

# Sets no_autostart and keep_off_root. $1 is the set-up file, and $2 is "kpm" if KPM's hook runs it.
choose_autostart() {
  no_autostart=
  found=$(
    for place in "${1%/*}" "$USB" "$USB_DIR"; do for_no_autostart_files echo "$place"; done
    for_setup_folders for_no_autostart_files echo
  )
  if [ -n "$found" ] || [ -e "$NO_AUTOSTART" ]; then no_autostart=yes; fi
  [ "$2" = kpm ] || return 0
  # An installation that came another way keeps its job. One that KPM makes must not get a job from Start either.
  keep_off_root=yes
  read_current || runs_boot_hooks || no_autostart=yes
}

# Unpacks the archive at the end of file $1 straight into place. Further arguments name the members to take.
# The shell reads a line byte by byte, so the loop leaves the file's position at the first byte of the archive.
# Tar gets a pipe, as over SSH, so that no version of it can seek to the start of the file.
unpack_archive() (
  exec <"$1" && cd "$release" || exit
  shift
  # This cannot use [ ], which in busybox 1.17 takes a line that holds only "(" for part of the expression.
  while read -r line; do case $line in "$archive_mark") break ;; esac done
  cat | tar -xzf - "$@"
)

install_from_file() {
  choose_autostart "$@"
  settings_may_wait=yes dry_run=''
  begin
  make_folders
  say "Unpacking"
  link_runtime # The archive's runtime/ folder goes through this link.
  if [ "$runtime" = "$old_runtime" ]; then
    # shellcheck disable=SC2086 # one word for each path
    unpack_archive "$1" $release_files
  else
    unpack_archive "$1"
  fi || fail "Unpacking failed. Check that the disks have room."
  activate
}

# Installs from file $1, removes that file, and applies a filled-in settings.txt. $2 is as for choose_autostart.
set_up() {
  read_current
  earlier=$release
  # The installer ends its shell in order to roll back, and holds the lock until then.
  /bin/sh "$0" install_from_file "$@"
  outcome=$?
  if ! read_current || [ "$release" = "$earlier" ]; then
    for form in "$USB/settings.txt" "$USB/$NAME"*/settings.txt "$USB"/*/"$NAME"-setup*/settings.txt; do
      grep -qs '^password = [!-~]' "$form" && say "The password is still on the drive, in ${form#"$USB"/}."
    done
    [ "$2" != kpm ] || ! read_current ||
      say "KPM will report success, so that it can still remove that version. To try again, install the package again."
    exit 1
  fi
  remove_scriptlet "$1"
  # The choice is stored now. A file that stayed would also decide for an install after an uninstall.
  for place in "${1%/*}" "$USB" "$USB_DIR"; do for_no_autostart_files rm "$place"; done
  remove_setup_files
  rescan_library
  apply_form
  form_outcome=$?
  [ "$outcome" = 0 ] || return "$outcome"
  # Without a form, the page is needed only if the installer found no usable config, and so started nothing.
  [ "$form_outcome" = "$NO_FORM" ] && { [ -n "$(service_pid)" ] || switched_off; } && return 0
  return "$form_outcome"
}

# The owner's tap on file $1. $2 is "kual" or "kpm" if it came from there.
tapped() {
  trap 'rm -rf "$RUN_DIR.setup-$$"' EXIT # The set-up file has copied this script into that folder.
  run_and_show "${2:-}" /bin/sh "$0" set_up "$1" "${2:-}"
}
