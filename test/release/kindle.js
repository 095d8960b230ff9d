// A pretend Kindle with what an owner and KPM do to it.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tarGz, zip } from '../../scripts/release/archives.ts';
import { kpmFiles } from '../../scripts/release/kpm-package.ts';
import { usbFiles } from '../../scripts/release/usb-zip.ts';
import { readBundle } from '../../src/deploy/bundle.ts';
import { bootDevice } from '../deploy/device.js';
import { tool } from '../deploy/firmware.js';
import { run, scratch } from '../support/process.js';
import { fillIn } from './owner.js';

export const SETUP = '/mnt/us/kindle-mqtt-setup';
export const FORM = `${SETUP}/settings.txt`;
export const ITEM = '/mnt/us/documents/kindle-mqtt-setup.sh';
export const PACKAGE = '/mnt/us/kmc/kpm/packages/kindle-mqtt';
export const PASSWORD = 'k7\\tQ2 #"é\'$(x)';

export async function ownersKindle(options) {
  const device = await bootDevice({ users: { kindle: PASSWORD }, ...options });
  device.write('/var/test/sleep-20', '0');
  device.write('/mnt/us/documents/book.azw3', 'A book');
  const download = async (pack, changes) => {
    const path = join(scratch(), 'download');
    writeFileSync(path, pack(readBundle(await device.bundle(changes))));
    return path;
  };
  const login = { broker: device.broker.url, username: 'kindle', password: PASSWORD };

  return Object.assign(device, {
    login,
    /** `changes` are those of `device.bundle`. */
    async unzip(changes) {
      const archive = await download((bundle) => zip(usbFiles(bundle)), changes);
      tool('unzip', '-qo', archive, '-d', device.path('/mnt/us'));
      tool('chmod', '-R', 'a-x+X', device.path(SETUP)); // Windows keeps no modes.
    },
    type: (values = login) => device.write(FORM, fillIn(device.read(FORM), values)),
    tap: () => device.sh(`sh ${ITEM} 2>&1`),
    async unpackPackage(changes) {
      const archive = await download((bundle) => tarGz(kpmFiles(bundle)), changes);
      rmSync(device.path(PACKAGE), { recursive: true, force: true });
      device.write(`${PACKAGE}/manifest.json`, '');
      tool('tar', '-xzf', archive, '--no-same-owner', '-C', device.path(PACKAGE));
    },
    /** KPM reads a hook's output to its end, so this hangs too if the daemon holds on to it. */
    hook: (call) =>
      device.sh(`cd ${PACKAGE} && output=$(sh ${call} 2>&1); code=$?; echo "$output"; exit $code`),
    /** The files on the drive and in memory that hold `text`, in UTF-8 or UTF-16. */
    async holders(text) {
      const places = ['/mnt/us', '/var/run', '/var/test'].map(device.path);
      const args = ['-rlaP', '--exclude-dir=runtime*', [...text].join('\\x00?'), ...places];
      const { stdout } = await run('grep', args, { env: { LC_ALL: 'C' } });
      return stdout.match(/.+/g) ?? [];
    },
  });
}
