#!/bin/sh
# Lints all code, tests too, and type-checks the source. Run it as "npm run lint".
set -eu
biome ci --error-on-warnings --colors=off .
tsc
tsc -p src/settings-page/browser
find native test \( -name '*.c' -o -name '*.cc' -o -name '*.h' \) -exec clang-format --dry-run --Werror {} +
grep -rlE '^(#!.*[ /](ba)?sh$|# shellcheck shell=)' .ci scripts test | xargs shellcheck --external-sources --source-path=SCRIPTDIR
luacheck --quiet --no-color .luacheckrc scripts test
