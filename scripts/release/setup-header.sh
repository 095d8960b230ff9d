#!/bin/sh
# Name: Set up kindle-mqtt {version}
# Author: kindle-mqtt

# Copy this file into the documents folder of a jailbroken Kindle, and tap it in the library.
# This first part checks the rest of the file, which holds the installer's scripts and then a tar.gz of the program.
# The argument is "kual" or "kpm" when one of those runs it. They show no output, so messages are drawn with eips.
PATH=/usr/sbin:/usr/bin:/sbin:/bin:$PATH
case $0 in /*) file=$0 ;; *) file=$(pwd)/$0 ;; esac
caller=${1:-} row=0

tell() {
  for line in "$@"; do
    echo "$line"
    [ -z "$caller" ] || eips 0 $((row += 1)) "$(printf ' %-48s' "$line")" >/dev/null 2>&1
  done
}

give_up() {
  tell "$@"
  sleep 20 # The screen is repainted as soon as this ends.
  exit 1
}

tell "Setting up kindle-mqtt {version}." "This can take a few minutes."
checksum=$({ while read -r line; do case $line in "{scriptsMark}") break ;; esac done && md5sum; } <"$file")
[ "${checksum%% *}" = "{checksum}" ] ||
  give_up "This file was cut short or is damaged." "Check that the Kindle has room, copy it again," \
    "and eject the Kindle before you unplug it."

# The set-up deletes this file, so the scripts run from a copy in memory.
folder=/var/run/kindle-mqtt.setup-$$
{ mkdir -p "$folder" && chmod 000 "$folder" && sed -n '/^{archiveMark}$/q; /^{scriptsMark}$/,$p' "$file" >"$folder/setup.sh"; } ||
  give_up "Cannot write to /var/run." "Restart the Kindle and try again."
exec /bin/sh "$folder/setup.sh" tapped "$file" "$caller"
