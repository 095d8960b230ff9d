// The package for KPM, which unpacks it into a folder of its own and runs the hooks there, and a repository's index.
import type { Bundle, Files, Manifest } from '../../src/deploy/bundle.js';
import { fitOf } from './models.js';
import type { SetupFile } from './setup-file.js';
import { template } from './template.js';

const MANIFEST_VERSION = 2; // KPM 0.2 refuses 3.
const HOOKS = ['install.sh', 'launch.sh', 'uninstall.sh'];
/** The hooks have their own copy of these, so that they can also remove an older or a damaged installation. */
const HOOK_SCRIPTS = /^service\/(common|root|service|drive-files|uninstall)\.sh$/;

const json = (value: unknown): Buffer => Buffer.from(`${JSON.stringify(value, null, 2)}\n`);

function about(manifest: Manifest): Record<string, string> {
  const models = fitOf(manifest).text.replace('\n', ' ');
  const description = `Puts the Kindle's cover, battery and book on MQTT. ${models}`;
  return { name: manifest.name, author: manifest.name, description };
}

function requirements(manifest: Manifest): Record<string, unknown> {
  const [, ...version] = /^(\d+)\.(\d+)\.(\d+)/.exec(manifest.version) ?? [];
  return { version: version.map(Number), dependencies: [], supported_platforms: fitOf(manifest).platforms };
}

export function kpmFiles({ manifest, files }: Bundle, setup: SetupFile): Files {
  const head = { manifest_version: MANIFEST_VERSION, id: manifest.name };
  return new Map([
    ['manifest.json', json({ ...head, ...about(manifest), ...requirements(manifest) })],
    ...HOOKS.map((hook): [string, Buffer] => [hook, template(`kpm/${hook}`, { file: setup.name })]),
    ...[...files].filter(([path]) => HOOK_SCRIPTS.test(path)),
    // It comes last. KPM runs the hook even if the drive fills up while it unpacks, and the hook must then be whole.
    [setup.name, setup.bytes],
  ]);
}

/** The index of a repository that holds this one package. `packageName` is the file beside the index. */
export function kpmIndex(manifest: Manifest, packageName: string): Buffer {
  const artifacts = [{ url: packageName, ...requirements(manifest) }];
  return json({
    manifest_version: MANIFEST_VERSION,
    id: manifest.name,
    name: manifest.name,
    description: `The releases of ${manifest.name}`,
    packages: { [manifest.name]: { ...about(manifest), artifacts } },
  });
}
