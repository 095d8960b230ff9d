// The files of the zip that an owner unpacks onto the drive. None lies in kindle-mqtt/, where the settings are.
import { readFileSync } from 'node:fs';
import type { Bundle, Files } from '../../src/deploy/bundle.js';
import { FORM_NAME, formText } from '../../src/deploy/settings-form.js';
import { inFolder } from './archives.js';
import { fitOf } from './models.js';

const SETUP = 'kindle-mqtt-setup';
export const ITEM = `${SETUP}.sh`;

export const template = (path: string): Buffer => readFileSync(new URL(path, import.meta.url));

/**
 * An AppleDouble file with the Finder's "invisible" flag, which macOS applies as it unpacks. The Finder replaces a
 * folder where Windows merges it, so a "documents" dragged onto the Kindle would take the place of the owner's books.
 */
function hiddenInFinder(): Buffer {
  const bytes = Buffer.alloc(82);
  bytes.write('0005160700020000', 'hex'); // Magic number and version.
  bytes.write('Mac OS X'.padEnd(16), 8);
  bytes.writeUInt16BE(2, 24);
  // Id, offset and length of the Finder's information, and of an empty resource fork.
  for (const [index, number] of [9, 50, 32, 2, 82, 0].entries()) bytes.writeUInt32BE(number, 26 + 4 * index);
  bytes.writeUInt16BE(0x4000, 58);
  return bytes;
}

export function usbFiles({ manifest, files }: Bundle): Files {
  const readMe = String(template('read-me.txt'))
    .replace('{version}', manifest.version)
    .replace('{models}', fitOf(manifest).text);
  return new Map([
    ['READ ME FIRST - kindle-mqtt.txt', Buffer.from(readMe.replaceAll('\n', '\r\n'))],
    [`${SETUP}/${FORM_NAME}`, Buffer.from(formText())],
    [`${SETUP}/${ITEM}`, template('item.sh')],
    ...inFolder(`${SETUP}/bundle`, files),
    [`documents/${ITEM}`, template('item.sh')],
    [`extensions/${SETUP}/config.xml`, template('kual/config.xml')],
    [`extensions/${SETUP}/menu.json`, template('kual/menu.json')],
    ['__MACOSX/._documents', hiddenInFinder()],
    ['__MACOSX/._extensions', hiddenInFinder()],
  ]);
}
