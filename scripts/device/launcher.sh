#!/bin/sh
# bin/kindle-mqtt: starts the bundled Node through its own loader and libc, on the Kindle's liblipc.
set -f

case $0 in
  */*) root=$(cd "${0%/*}/.." && pwd) ;;
  *) root=$(cd .. && pwd) ;;
esac
private=$root/runtime/lib
cache=$root/cache

# Unset the LD_ variables. They are meant for the Kindle's own loader, and would mislead ours.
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

# Sets liblipc to the library's path. Its name ends in .so, .so.0, .so.1 or .so.1.0, depending on the firmware.
find_liblipc() {
  set +f
  set -- /usr/lib/liblipc.so /lib/liblipc.so /usr/lib/liblipc.so.1* /lib/liblipc.so.1* /usr/lib/liblipc.so* /lib/liblipc.so*
  set -f
  for liblipc in "$@"; do
    [ -f "$liblipc" ] && return
  done
  return 1
}

# Prints one checksum of the Kindle's libraries, which a firmware update changes, and of our copies of them, which a
# power cut may damage.
fingerprint() {
  set +f
  # shellcheck disable=SC2046,SC2086 # one word for each path
  md5sum "$liblipc" $originals $(sed 's/#.*//; s/:/ /g' /etc/ld.so.preload 2>/dev/null) "$cache"/lib/* 2>/dev/null | md5sum
}

# On hard-float firmware, the libraries in /etc/ld.so.preload load into our process too. If one needs a newer glibc
# than ours, our loader stops before Node has started.
only_device_loader_works() {
  [ -e /lib/ld-linux-armhf.so.3 ] && ! (become_node "$private" "$private:/usr/lib:/lib" --version) &&
    (become_node /lib "/usr/lib:/lib:$private" --version)
} >/dev/null 2>&1

# Copies the libraries that our loader would not take as they are, and decides whose libc to use.
renew_cache() {
  set -- "$root/app/adapt-libraries.cjs" "$liblipc" "$private" "$cache/lib"
  if only_device_loader_works; then
    plan=$(become_node /lib "/usr/lib:/lib:$private" "$@" device) || exit 1
  else
    plan=$(become_node "$private" "$private" "$@") || exit 1
  fi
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
