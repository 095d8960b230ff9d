# shellcheck shell=sh disable=SC2034,SC2154
# Finds and removes what an owner copied to the USB drive for the set-up. Source it after common.sh.

SETUP_LOG=$USB_DIR/setup.log

# Runs a command with each copy of the zip's folder as its last argument. Owners put that folder at the top of the
# drive, in documents or in extensions, and Extract All puts it inside another that is named after the zip.
for_setup_folders() {
  for place in "$USB" "$USB/documents" "$USB/extensions"; do
    for setup_folder in "$place/$NAME"-*/"$NAME"-setup* "$place/$NAME"-setup*; do
      [ ! -d "$setup_folder" ] || "$@" "$setup_folder"
    done
  done
}

# Writes over each file before it is deleted, since a deleted file stays readable on the drive. Forms are under 64 kB.
wipe() {
  for file in "$@"; do
    [ -f "$file" ] || continue
    awk 'BEGIN { for (i = 0; i < 1024; i++) printf "%63s\n", "" }' 1<>"$file" && sync
    rm -f "$file"
  done
}

# Wipes settings.txt, and the copies that editors make of it, in our own folder $1.
wipe_forms_in() {
  wipe "$1"/*[Ss]ettings*.[Tt][Xx][Tt]* "$1"/*[Ss]ettings*.rtf "$1"/.*[Ss]ettings* "$1"/settings.txt.*/*
  rmdir "$1"/settings.txt.*/ 2>/dev/null
}

# Removes folder $1, and the one that Extract All made around it, if nothing is left in them.
remove_if_empty() {
  rmdir "$1" || return 0
  case ${1%/*} in */"$NAME"-*) rmdir "${1%/*}" ;; esac
} 2>/dev/null

# Removes the zip's files from folder $1, but not a form, which may be filled in.
remove_zip_files() {
  rm -rf "$1/bundle" "$1/licenses" "$1/$NAME"-*.sh "$1/$NAME"-*.sdr
  rm -f "$1/config.xml" "$1/menu.json" "$1"/._* "$1/.DS_Store" "${1%/*}/._${1##*/}" \
    "${1%/*}/READ ME FIRST - $NAME.txt" "${1%/*}/._READ ME FIRST - $NAME.txt"
  for_no_autostart_files rm "$1"
  remove_if_empty "$1"
}

# Runs command $1 on the file no-autostart in folder $2, whatever extension an editor has added.
for_no_autostart_files() {
  for file in "$2"/[Nn]o-[Aa]utostart "$2"/[Nn]o-[Aa]utostart.*; do
    [ ! -f "$file" ] || "$1" "$file"
  done
}

# Removes a scriptlet with what the library and a Mac keep beside it.
remove_scriptlet() { rm -rf "$1" "$1.sdr" "${1%.sh}.sdr" "${1%/*}/._${1##*/}"; }

remove_setup_files() {
  for_setup_folders remove_zip_files
  remove_scriptlet "$USB/documents/$NAME-setup.sh" # The zip of version 0.2.0 had this item.
}
