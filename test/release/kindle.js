// A pretend Kindle with what an owner and KPM do to it.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tarGz, zip } from '../../scripts/release/archives.ts';
import { kpmFiles } from '../../scripts/release/kpm-package.ts';
import { setupFile } from '../../scripts/release/setup-file.ts';
import { usbFiles } from '../../scripts/release/usb-zip.ts';
import { readBundle } from '../../src/deploy/bundle.ts';
import { formText } from '../../src/deploy/settings-form.ts';
import { bootDevice } from '../deploy/device.js';
import { tool } from '../deploy/firmware.js';
import { run, scratch } from '../support/process.js';
import { fillIn } from './owner.js';

/** The blank form that an installation keeps on the drive. */
export const FORM = '/mnt/us/kindle-mqtt/settings.txt';
export const PACKAGE = '/mnt/us/kmc/kpm/packages/kindle-mqtt';
export const PASSWORD = 'k7\\tQ2 #"é\'$(x)';

/** The bundle and the set-up file that are made of a bundle's folder, by the bundle's list of checksums. */
const releases = new Map();

function releaseOf(folder) {
  const bundle = readBundle(folder);
  const key = String(bundle.files.get('MD5SUMS'));
  if (!releases.has(key)) releases.set(key, [bundle, setupFile(bundle)]);
  return releases.get(key);
}

/** `options` are those of `bootDevice`. Wherever a method takes `changes`, they are those of `device.bundle`. */
export async function ownersKindle(options) {
  const device = await bootDevice({ users: { kindle: PASSWORD }, ...options });
  device.write('/mnt/us/documents/book.azw3', 'A book');
  const release = async (changes) => releaseOf(await device.bundle(changes));
  const download = (bytes) => {
    const path = join(scratch(), 'download');
    writeFileSync(path, bytes);
    return path;
  };
  const login = { broker: device.broker.url, username: 'kindle', password: PASSWORD };
  let dropped;

  return Object.assign(device, {
    login,
    /** Copies the release's one file into documents, and resolves to its path there. */
    async drop(changes) {
      const [, { name, bytes }] = await release(changes);
      dropped = `/mnt/us/documents/${name}`;
      device.write(dropped, bytes);
      return dropped;
    },
    /**
     * Taps an item of the library, such as "settings", or else the file that was dropped. As under the scriptlet
     * launcher, the output goes through a pipe that is read to its end. `env` is like "NAME=value".
     */
    tap(item, env = '') {
      const path = item ? `/mnt/us/documents/kindle-mqtt-${item}.sh` : dropped;
      return device.sh(`${env} sh "${path}" 2>&1 </dev/null`);
    },
    /** Taps an entry of the KUAL extension in `folder`, and resolves to what was drawn, on one line. */
    async tapInKual(folder, name) {
      const { items } = JSON.parse(device.read(`${folder}/menu.json`));
      const { action, params } = (items[0].items ?? items).find((item) => item.name.startsWith(name));
      const { code } = await device.sh(`cd ${folder} && ${action} ${params} >/dev/null 2>&1 </dev/null`);
      return { code, stdout: device.takeScreen() };
    },
    /** What eips has drawn since the last call, on one line. */
    takeScreen() {
      const drawn = device.has('/var/test/screen') ? device.read('/var/test/screen') : '';
      device.write('/var/test/screen', '');
      return drawn.replace(/\s+/g, ' ');
    },
    async unzip(folder, changes) {
      tool('unzip', '-qo', download(zip(usbFiles(...(await release(changes))))), '-d', device.path(folder));
    },
    /** Saves a filled-in form. */
    type: (values = login, path = FORM) => device.write(path, fillIn(formText(), values)),
    async unpackPackage(changes) {
      const archive = download(tarGz(kpmFiles(...(await release(changes)))));
      rmSync(device.path(PACKAGE), { recursive: true, force: true });
      device.write(`${PACKAGE}/manifest.json`, '');
      tool('tar', '-xzf', archive, '--no-same-owner', '-C', device.path(PACKAGE));
    },
    /** Runs a hook as KPM does, which reads its output to the end and shows none. Resolves to what was drawn. */
    async hook(call) {
      const { code } = await device.sh(`cd ${PACKAGE} && output=$(sh ${PACKAGE}/${call} 2>&1 </dev/null)`);
      return { code, stdout: device.takeScreen() };
    },
    /** The files on the drive and in memory that hold `text`, in UTF-8 or UTF-16. */
    async holders(text) {
      const places = ['/mnt/us', '/var/run', '/var/test'].map(device.path);
      const args = ['-rlaP', '--exclude-dir=runtime*', [...text].join('\\x00?'), ...places];
      const { stdout } = await run('grep', args, { env: { LC_ALL: 'C' } });
      return stdout.match(/.+/g) ?? [];
    },
  });
}
