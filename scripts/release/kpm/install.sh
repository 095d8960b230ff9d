#!/bin/sh
# KPM's hook. The set-up file does the work, and draws its result on the screen, since KPM shows no hook's output.
# shellcheck disable=SC1091,SC2154
. ./service/common.sh

file="{file}"
if [ -s "$file" ]; then
  /bin/sh "$file" kpm
else
  say "The package was not unpacked whole. Free some space on the Kindle, and install it again." | draw
  hold_screen
fi
rm -f "$file"
# KPM forgets a package whose hook fails, and could then not remove an earlier version that goes on running.
read_current
