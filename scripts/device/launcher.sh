#!/bin/sh
# bin/kindle-mqtt: starts the bundled Node through its own loader and libc, on the Kindle's liblipc.
set -f

case $0 in
  */*) root=$(cd "${0%/*}/.." && pwd) ;;
  *) root=$(cd .. && pwd) ;;
esac
private=$root/runtime/lib
cache=$root/cache

# Variables meant for the Kindle's own loader would reach ours.
for name in $(set | sed -n 's/^\(LD_[A-Za-z0-9_]*\)=.*/\1/p'); do unset "$name"; done
unset NODE_OPTIONS
# Core dumps can fill a partition that the Kindle needs in order to boot.
# shellcheck disable=SC3045 # busybox ash has it
ulimit -c 0
# When memory runs out, the kernel is to kill us before the reader. Kernels before 2.6.36 have only oom_adj.
if [ -e /proc/self/oom_score_adj ]; then echo 1000 >/proc/self/oom_score_adj; else echo 15 >/proc/self/oom_adj; fi 2>/dev/null

# Replaces this process with Node. Arguments: the loader's folder, the library path, then Node's own.
become_node() {
  loader=$1/ld-linux-armhf.so.3 path=$2
  shift 2
  exec "$loader" --preload "$private/libcompat.so" --library-path "$path" "$root/runtime/node" "$@"
}

find_liblipc() {
  for name in liblipc.so liblipc.so.1 liblipc.so.0; do
    for liblipc in "/usr/lib/$name" "/lib/$name"; do
      [ -f "$liblipc" ] && return
    done
  done
  return 1
}

# Covers the originals, which a firmware update changes, and the copies, which a power cut may damage.
fingerprint() {
  set +f
  # shellcheck disable=SC2086 # one word for each path
  md5sum "$liblipc" $originals "$cache"/lib/* 2>/dev/null | md5sum
}

renew_cache() {
  plan=$(become_node "$private" "$private" "$root/app/adapt-libraries.cjs" "$liblipc" "$private" "$cache/lib") ||
    exit 1
  # shellcheck disable=SC2086 # one word for each line
  set -- $plan
  libc=$1
  shift
  originals=$*
  printf '%s\n' "$libc" "$originals" "$(fingerprint)" >"$cache/plan"
}

case $root in
  *[:\;\ ]*)
    echo "The loader cannot use $root. Move it to a path with no space, colon or semicolon." >&2
    exit 2
    ;;
esac

libc=private originals='' known=''
# Without liblipc, the commands that need none still work, and doctor tells what is missing.
if find_liblipc; then
  [ -f "$cache/plan" ] && { read -r libc && read -r originals && read -r known; } <"$cache/plan"
  [ "$known" = "$(fingerprint)" ] || renew_cache
fi

set -- "$root/app/main.cjs" "$@"
[ "$libc" = device ] && become_node /lib "$cache/lib:/usr/lib:/lib:$private" "$@"
become_node "$private" "$private:$cache/lib:/usr/lib:/lib" "$@"
