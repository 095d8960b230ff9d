# Untried: see docs/contributing/release.md.
name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # The upgrade test takes the first release from the history.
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
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - name: Install crosstool-ng
        run: |
          /home/linuxbrew/.linuxbrew/bin/brew install crosstool-ng
          echo /home/linuxbrew/.linuxbrew/opt/crosstool-ng/bin >>"$GITHUB_PATH"
      - run: npm run toolchain
      - run: npm run release -- --out out/release
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: out/release
