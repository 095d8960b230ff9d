#!/bin/sh
# KPM's hook. Before an upgrade it does nothing: the version in use lies elsewhere, and runs until the new one works.
# shellcheck disable=SC1091,SC2034
[ "${1:-}" != upgrade ] || exit 0

. ./service/common.sh
. ./service/root.sh
. ./service/service.sh
. ./service/drive-files.sh
. ./service/uninstall.sh
keep_off_root=yes
result=$(uninstall '' 2>&1)
outcome=$?
say "$result"
eips -c >/dev/null 2>&1
say "$result" | draw
sleep "$READING_SECONDS"
exit "$outcome"
