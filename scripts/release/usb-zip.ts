// The zip: the set-up file in a folder that also works as a KUAL extension, with a blank settings.txt, the
// licences and a read-me. No folder in it is named like one of the Kindle's own, since a Mac
// replaces a folder where Windows merges it.
import type { Bundle, Files } from '../../src/deploy/bundle.js';
import { FORM_NAME, formText } from '../../src/deploy/settings-form.js';
import { fitOf } from './models.js';
import type { SetupFile } from './setup-file.js';
import { template } from './template.js';

const FOLDER = 'kindle-mqtt-setup';

export function usbFiles({ manifest, files }: Bundle, setup: SetupFile): Files {
  const values = { version: manifest.version, models: fitOf(manifest).text, file: setup.name };
  const readMe = String(template('read-me.txt', values)).replaceAll('\n', '\r\n');
  return new Map([
    ['READ ME FIRST - kindle-mqtt.txt', Buffer.from(readMe)],
    [`${FOLDER}/${FORM_NAME}`, Buffer.from(formText())],
    [`${FOLDER}/config.xml`, template('kual/config.xml')],
    [`${FOLDER}/menu.json`, template('kual/menu.json', values)],
    ...[...files]
      .filter(([path]) => path.startsWith('licenses/'))
      .map(([path, bytes]): [string, Buffer] => [`${FOLDER}/${path}`, bytes]),
    [`${FOLDER}/${setup.name}`, setup.bytes],
  ]);
}
