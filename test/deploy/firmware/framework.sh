#!/bin/sh
# What each start of Amazon's framework does, at boot and after KOReader has stopped it.
[ ! -e /mnt/us/DONT_START_FRAMEWORK ] || exit 0
chmod -R g=u /var/local /var/run /var/tmp
initctl emit framework_ready
