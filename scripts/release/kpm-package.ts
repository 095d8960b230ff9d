// The files of the package for KPM, which unpacks them into a folder of its own and runs the hooks there.
import type { Bundle, Files } from '../../src/deploy/bundle.js';
import { FORM_NAME, formText } from '../../src/deploy/settings-form.js';
import { inFolder } from './archives.js';
import { fitOf } from './models.js';
import { ITEM, template } from './usb-zip.js';

const HOOKS = ['install.sh', 'launch.sh', 'uninstall.sh'];

export function kpmFiles({ manifest, files }: Bundle): Files {
  const { text, platforms } = fitOf(manifest);
  const [, ...version] = /^(\d+)\.(\d+)\.(\d+)/.exec(manifest.version) ?? [];
  const description = {
    manifest_version: 2, // KPM 0.2 refuses 3.
    id: manifest.name,
    name: manifest.name,
    author: manifest.name,
    description: `Puts the Kindle's cover, battery and book on MQTT. ${text.replace('\n', ' ')}`,
    version: version.map(Number),
    dependencies: [],
    supported_platforms: platforms,
  };
  return new Map([
    ['manifest.json', Buffer.from(`${JSON.stringify(description, null, 2)}\n`)],
    ...HOOKS.map((hook): [string, Buffer] => [hook, template(`kpm/${hook}`)]),
    [ITEM, template('item.sh')],
    [FORM_NAME, Buffer.from(formText())],
    // The bundle leaves this folder, so the hooks have their own copy of its scripts.
    ...[...files].filter(([path]) => /^service\/[^/]+\.sh$/.test(path)),
    ...inFolder('bundle', files),
  ]);
}
