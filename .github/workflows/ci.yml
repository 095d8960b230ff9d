# Untried: see docs/release.md.
name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - name: Allow the user namespaces that the test root needs
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run

  release:
    if: github.ref_type == 'tag'
    needs: test
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    env:
      KINDLE_TOOLCHAIN: /home/node/x-tools/arm-kindle-linux-gnueabihf
    steps:
      - uses: actions/checkout@v4
      - name: Install crosstool-ng
        run: |
          sed -i 's/^Types: deb$/Types: deb deb-src/' /etc/apt/sources.list.d/debian.sources
          apt-get update
          apt-get install -y bison flex gawk gperf help2man libtool-bin python3-dev rsync texinfo
          git clone --depth 1 --branch crosstool-ng-1.29.0 https://github.com/crosstool-ng/crosstool-ng /tmp/ct-ng
          cd /tmp/ct-ng && ./bootstrap && ./configure && make install
      - name: Build the toolchain, which root may not do
        run: runuser -u node -- npm run toolchain -- --debian-sources
      - run: npm run release -- --out out/release
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: out/release
