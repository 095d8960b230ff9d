// Usage: node scripts/require-linux.js deploy|bundle|demo|release
// Stops an npm script with one line where it cannot work. It runs before anything is installed, on any system.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

const CROSS = 'needs Linux with an ARM cross compiler';
const INSTEAD = {
  deploy: `"npm run deploy" ${CROSS}. On macOS or Windows, use a release's zip over USB, or its npm tarball and "kindle-mqtt install": see docs/usb.md.`,
  bundle: `"npm run bundle" ${CROSS}. On macOS or Windows, use a release's zip, or its npm tarball and "kindle-mqtt bundle": see docs/usb.md.`,
  demo: "The demo needs Linux. On macOS or Windows, run it in a Linux virtual machine or WSL, or install on a Kindle from a release's zip: see docs/usb.md.",
  release: `"npm run release" ${CROSS}. Run it on Debian or Ubuntu: see docs/contributing/release.md.`,
};

const onPath = (command) =>
  (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, command)));

/** Whether a cross compiler is here, or setup.sh can install one. */
function canCrossCompile() {
  const ours = process.env.KINDLE_TOOLCHAIN || join(homedir(), 'x-tools/arm-kindle-linux-gnueabihf');
  return onPath('apt-get') || onPath('arm-linux-gnueabihf-g++') || existsSync(join(ours, 'oldest-kernel'));
}

const task = process.argv[2];
if (!Object.hasOwn(INSTEAD, task)) {
  console.error(`Usage: require-linux.js ${Object.keys(INSTEAD).join('|')}`);
  process.exit(2);
}
if (process.platform !== 'linux' || (task !== 'demo' && !canCrossCompile())) {
  console.error(INSTEAD[task]);
  process.exit(1);
}
