#!/usr/bin/env bash
# Builds the device toolchain with the user's crosstool-ng. See docs/contributing/toolchain.md.
set -euo pipefail

tuple=arm-kindle-linux-gnueabihf
suite=bookworm # The Debian release that has the versions in toolchain/defconfig.
config=$(cd "$(dirname "$0")/../toolchain" && pwd)
prefix=$(realpath -m "${KINDLE_TOOLCHAIN:-$HOME/x-tools/$tuple}")
work=$(realpath -m "${XDG_CACHE_HOME:-$HOME/.cache}/kindle-mqtt/toolchain")
stamp=$prefix/.kindle-mqtt-toolchain

usage() {
  cat <<EOF
Usage: npm run toolchain -- [--debian-sources] [--restart STEP]

Builds $tuple with the ct-ng on PATH.

  --debian-sources  take the sources from Debian $suite's source packages,
                    instead of letting ct-ng download them
  --restart STEP    resume the last build at STEP (see: ct-ng list-steps)
  --help            show this text

Installs to $prefix (KINDLE_TOOLCHAIN).
Works in $work (XDG_CACHE_HOME).
EOF
}

die() { echo "toolchain: $1" >&2 && exit "${2:-1}"; }

# Unpacks Debian's source package $1 into debian/$1.
unpack() {
  mkdir -p "debian/$1" "debian/$1.download"
  (cd "debian/$1.download" && apt-get source -qq --download-only --only-source "$1/$suite") >&2 ||
    die "apt-get cannot fetch the source of $1. Run apt-get update and try again."
  tar -xf "debian/$1.download/"*.orig.tar.*z --strip-components=1 -C "debian/$1"
}

# Prepares Debian's sources and prints the settings that make ct-ng use them.
debian_sources() {
  rm -rf debian
  for package in binutils gcc-12 glibc gmp linux mpclib3 mpfr4 ncurses; do unpack "$package"; done
  mkdir debian/{gcc,tarballs,links,unused}
  tar -xf debian/gcc-12/gcc-*.tar.xz --strip-components=1 -C debian/gcc

  # Debian strips the manuals, so the makefiles must not ask for them.
  tar -xOf debian/gcc-12.download/*.debian.tar.xz debian/patches/gcc-gfdl-build.diff | patch -s -p2 -d debian/gcc
  sed -i 's| doc/Makefile | |; /^SUBDIRS =/s/ doc$//' debian/gmp/{configure,Makefile.in}
  sed -i 's/ wctype manual / wctype /' debian/glibc/Makeconfig

  # ct-ng patches only what it takes for a release tarball, so glibc poses as one.
  tar -czf debian/tarballs/glibc-2.36.tar.gz --transform 's/^glibc/&-2.36/S' -C debian glibc
  printf '%s\n' CT_EXPERIMENTAL=y CT_FORBID_DOWNLOAD=y '# CT_VERIFY_DOWNLOAD_DIGEST is not set'

  # ct-ng copies a custom location into every saved step: a link keeps that cheap.
  # It asks for gettext and libiconv, but builds neither on a glibc host.
  for pair in BINUTILS:binutils GCC:gcc GMP:gmp LINUX:linux MPC:mpclib3 MPFR:mpfr4 NCURSES:ncurses \
    GETTEXT:unused LIBICONV:unused; do
    ln -s "$work/debian/${pair#*:}" "debian/links/${pair%:*}"
    printf 'CT_%s_SRC_CUSTOM=y\nCT_%s_CUSTOM_LOCATION="%s"\n' "${pair%:*}" "${pair%:*}" "$work/debian/links/${pair%:*}"
  done
}

configure() {
  local tarballs=$work/tarballs
  rm -rf .build .config patches
  mkdir -p "$tarballs"
  cp -r "$config/patches" patches
  cp "$config/defconfig" defconfig.original
  cp "$config/defconfig" defconfig
  if $debian; then
    debian_sources >>defconfig
    tarballs=$work/debian/tarballs
  fi
  printf 'CT_%s_DIR="%s"\n' PREFIX "$prefix" LOCAL_PATCH "$work/patches" LOCAL_TARBALLS "$tarballs" >>defconfig
  # ct-ng would delete the stamp with the prefix.
  echo '# CT_RM_RF_PREFIX_DIR is not set' >>defconfig
  ct-ng defconfig
  # Kconfig silently drops what it cannot satisfy, and would build another glibc without our patches.
  if grep '^CT_' defconfig | grep -vxFf .config >&2; then
    die "this ct-ng rejects the settings above. Install crosstool-ng 1.29, configured with Python 3.4 or later."
  fi
}

debian=false restart=
while (($#)); do
  case $1 in
    --debian-sources) debian=true ;;
    --restart)
      [[ ${2:-} =~ ^[a-z_]+$ ]] || die "--restart needs a step. See: ct-ng list-steps" 2
      restart=$2
      shift
      ;;
    --help) usage && exit ;;
    *) die "unknown argument '$1'. See --help." 2 ;;
  esac
  shift
done

command -v ct-ng >/dev/null ||
  die "ct-ng is not on PATH. Install crosstool-ng 1.29 (https://crosstool-ng.github.io) and add its bin folder to PATH."
((EUID != 0)) || die "crosstool-ng does not build as root. Run this as an ordinary user."
[[ $prefix$work =~ ^[[:alnum:]/._+@-]+$ ]] ||
  die "ct-ng cannot use $prefix or $work. Set KINDLE_TOOLCHAIN and XDG_CACHE_HOME to paths without spaces or punctuation."
[[ $work/ != "$prefix"/* && $prefix/ != "$work"/* ]] || die "$prefix and $work overlap. Set KINDLE_TOOLCHAIN to another folder."
[[ ! -e $prefix || -f $stamp || -z $(ls -A "$prefix") ]] ||
  die "$prefix holds files that this script did not install. Set KINDLE_TOOLCHAIN to a new or empty folder."

if [[ $restart ]]; then
  [[ -d $work/.build/$tuple/state/$restart ]] || die "no build has reached step $restart. Name an earlier step, or drop --restart."
  cd "$work"
  grep -qxF "CT_PREFIX_DIR=\"$prefix\"" .config || die "the last build had another prefix. Set KINDLE_TOOLCHAIN as it was then."
  cmp -s "$config/defconfig" defconfig.original || die "the defconfig has changed. Build without --restart."
  diff -rq "$config/patches" patches >/dev/null || die "the patches have changed. Build without --restart."
  rm -f "$prefix/oldest-kernel"
else
  if $debian && ! apt-get indextargets 'Created-By: Sources' "Codename: $suite" 2>/dev/null | grep . >/dev/null; then
    die "apt has no deb-src entry for $suite. Add one under /etc/apt/sources.list.d and run apt-get update."
  fi
  mkdir -p "$work" "$prefix"
  cd "$work"
  configure
  find "$prefix" -mindepth 1 -delete
  touch "$stamp"
fi

# ct-ng stops if any of these is set.
unset CC CXX CFLAGS CXXFLAGS CPATH LPATH {LD_,}LIBRARY_PATH {C,CPLUS,OBJC}_INCLUDE_PATH
ct-ng build ${restart:+"RESTART=$restart"} || die "the build failed. See $work/build.log, then resume with --restart STEP."
echo 2.6.31 >"$prefix/oldest-kernel"
echo "Installed $tuple in $prefix"
