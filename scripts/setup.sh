#!/bin/sh
# Installs what a task needs, and nothing that is there already. Usage: setup.sh demo|arm|test
# Each need is a command or a file, and the Debian package that has it.
set -eu
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin

host='g++:g++ make:make python3:python3'
arm='arm-linux-gnueabihf-g++:g++-arm-linux-gnueabihf cmake:cmake make:make'
tools='dbus-daemon:dbus-daemon mosquitto:mosquitto mosquitto_pub:mosquitto-clients qemu-arm:qemu-user
  qemu-arm-static:qemu-user-static dropbear:dropbear-bin ssh:openssh-client busybox:busybox openssl:openssl
  shellcheck:shellcheck clang-format:clang-format git:git script:bsdutils unshare:util-linux
  luajit:luajit luacheck:lua-check sqlite3:sqlite3 unzip:unzip chromium:chromium ip:iproute2 iptables:iptables
  /usr/lib/python3/dist-packages/jinja2/__init__.py:python3-jinja2
  /usr/lib/python3/dist-packages/zeroconf/__init__.py:python3-zeroconf'

case ${1:-} in
  demo) needs=$host ;;
  arm) needs=$arm ;;
  test) needs="$host $arm $tools" ;;
  *) echo 'Usage: setup.sh demo|arm|test' >&2 && exit 2 ;;
esac

node -e 'const [major, minor] = process.versions.node.split(".").map(Number); process.exit(+(major * 100 + minor < 2008))' ||
  { echo "Node $(node --version) is too old. Install 20.8 or later." >&2 && exit 1; }

missing=
for need in $needs; do
  case "$missing " in *" ${need#*:} "*) continue ;; esac
  case $need in /*) [ -e "${need%:*}" ] ;; *) command -v "${need%:*}" >/dev/null ;; esac ||
    missing="$missing ${need#*:}"
done

if [ -n "$missing" ]; then
  install="apt-get update && apt-get install -y --no-install-recommends$missing"
  if [ "$1" = demo ] || ! command -v apt-get >/dev/null; then
    as_root=no
  elif [ "$(id -u)" = 0 ]; then
    as_root=
  elif sudo -n true 2>/dev/null; then
    as_root='sudo -n'
  else
    as_root=no
  fi
  if [ "$as_root" = no ]; then
    printf 'Some packages are missing. On Debian or Ubuntu, run this and try again:\n\n  sudo sh -c "%s"\n' "$install" >&2
    exit 1
  fi
  echo "Installing Debian packages:$missing" >&2
  # One unreachable source fails the update, though the packages may well be in another.
  $as_root apt-get update -qq >&2 || true
  # shellcheck disable=SC2086 # A list of words.
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null
fi

lock=$(cksum <package-lock.json)
if [ "$(cat node_modules/.kindle-mqtt-lock 2>/dev/null)" != "$lock" ]; then
  # What the user's own "npm install" has left is good enough.
  if ! npm ls --include=dev >/dev/null 2>&1; then
    echo 'Installing npm packages' >&2
    npm ci --include=dev --ignore-scripts --no-audit --no-fund --no-dry-run >&2
  fi
  echo "$lock" >node_modules/.kindle-mqtt-lock
fi
