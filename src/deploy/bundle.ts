// The files that go to a Kindle: gathered from this package, written to a folder, or read back from one.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UsageError } from '../common/errors.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { VERSION } from '../common/version.js';
import { readLinks, unmetVersions } from './elf.js';
import { namedNode, pinnedNode } from './node-runtime.js';
import { formText } from './settings-form.js';

export const RUNTIME = 'runtime/';
const MANIFEST = 'manifest.json';
/** The runtime has a list of its own, since it is installed apart from the rest. */
const CHECKSUMS = 'MD5SUMS';
const TOP_LEVEL = ['runtime', 'app', 'bin', 'service', 'licenses', 'cache', CHECKSUMS];
const BLOCK_KB = 4;

export interface Manifest {
  name: 'kindle-mqtt';
  version: string;
  toolchain: string;
  oldestKernel: string;
  /** The md5 of the runtime's checksum list. */
  runtimeId: string;
  runtimeKb: number;
  /** What all but the runtime takes on disk. */
  releaseKb: number;
}

/** Contents by path, with forward slashes. */
export type Files = Map<string, Buffer>;

export interface Bundle {
  manifest: Manifest;
  files: Files;
}

/** The manifest as the shell variables that the Kindle's installer reads. */
export function manifestVariables(manifest: Manifest): Record<string, string | number> {
  return {
    version: manifest.version,
    toolchain: manifest.toolchain,
    oldest_kernel: manifest.oldestKernel,
    release_kb: manifest.releaseKb,
    runtime_id: manifest.runtimeId,
    runtime_kb: manifest.runtimeKb,
  };
}

export function modeOf(path: string): number {
  return /(^|\/)(node|ld-linux-armhf\.so\.3|bin\/kindle-mqtt)$|\.sh$/.test(path) ? 0o755 : 0o644;
}

function md5(bytes: Buffer): string {
  return createHash('md5').update(bytes).digest('hex');
}

/** The list of the files' checksums, as md5sum prints it. */
function checksums(files: Files): Buffer {
  return Buffer.from([...files].map(([path, bytes]) => `${md5(bytes)}  ${path}\n`).join(''));
}

function under(prefix: string, files: Files): [string, Buffer][] {
  return [...files].map(([path, bytes]) => [prefix + path, bytes]);
}

/** What all but the runtime takes on disk, where each file takes whole blocks. */
function releaseKb(files: Files): number {
  return [...files]
    .filter(([path]) => !path.startsWith(RUNTIME))
    .reduce((sum, [, { length }]) => sum + Math.ceil(length / 1024 / BLOCK_KB) * BLOCK_KB, 0);
}

function addManifestAndChecksums(files: Files, manifest: Manifest): void {
  files.delete(CHECKSUMS);
  files.set(MANIFEST, Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`));
  files.set(CHECKSUMS, checksums(files));
}

function packaged(path: string): string {
  const full = join(PACKAGE_ROOT, path);
  if (existsSync(full)) return full;
  throw new Error(`${full} is missing. In a checkout, run "npm run build:js" and "npm run build:arm".`);
}

function packagedFolder(path: string): Files {
  const folder = packaged(path);
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
  return new Map(
    names
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => [name.replaceAll('\\', '/'), readFileSync(join(folder, name))]),
  );
}

function checkFit(node: Buffer, libraries: Files): void {
  const absent = readLinks(node).libraries.filter((name) => !libraries.has(name));
  const missing = [...absent, ...unmetVersions(node, libraries)];
  if (missing.length > 0)
    throw new UsageError(`This Node needs ${missing.join(', ')}, which the bundle lacks. Use an older Node.`);
}

/** `nodePath` names a Node to use in place of the pinned one. */
export async function makeBundle(nodePath?: string): Promise<Bundle> {
  const read = (path: string): Buffer => readFileSync(packaged(path));
  const service = packagedFolder('scripts/device');
  service.delete('launcher.sh');
  service.set('blank-form.txt', Buffer.from(formText()));
  const app = [...packagedFolder('dist/device')].filter(([path]) => !path.startsWith('licenses/'));
  const files: Files = new Map([
    ['bin/kindle-mqtt', read('scripts/device/launcher.sh')],
    ...under('app/', new Map(app)),
    ['app/lipc.node', read('prebuilds/kindle/lipc.node')],
    ['app/sqlite.node', read('prebuilds/kindle/sqlite.node')],
    ['app/adapt-libraries.cjs', read('prebuilds/kindle/adapt-libraries.cjs')],
    ...under('service/', service),
    ['licenses/kindle-mqtt.txt', read('LICENSE')],
    ...under('licenses/', packagedFolder('dist/device/licenses')),
    ...under('licenses/', packagedFolder('prebuilds/kindle/licenses')),
  ]);

  const node = nodePath === undefined ? await pinnedNode() : namedNode(nodePath);
  const libraries = packagedFolder('prebuilds/kindle/lib');
  checkFit(node.binary, libraries);
  const runtime: Files = new Map([['node', node.binary], ...under('lib/', libraries)]);
  const runtimeList = checksums(runtime);

  const { toolchain, oldestKernel } = JSON.parse(read('prebuilds/kindle/toolchain.json').toString());
  const manifest: Manifest = {
    name: 'kindle-mqtt',
    version: VERSION,
    toolchain,
    oldestKernel,
    runtimeId: md5(runtimeList),
    runtimeKb: Math.ceil([...runtime.values()].reduce((sum, { length }) => sum + length, 0) / 1024),
    releaseKb: 0,
  };
  files.set('licenses/node.txt', node.licence);
  // Twice, since the size counts the manifest and the checksums too.
  addManifestAndChecksums(files, manifest);
  manifest.releaseKb = releaseKb(files);
  addManifestAndChecksums(files, manifest);
  runtime.set(CHECKSUMS, runtimeList);
  return { manifest, files: new Map([...under(RUNTIME, runtime), ...files]) };
}

function readManifest(folder: string): Manifest | undefined {
  try {
    const manifest = JSON.parse(readFileSync(join(folder, MANIFEST), 'utf8'));
    return manifest.name === 'kindle-mqtt' ? manifest : undefined;
  } catch {
    return undefined;
  }
}

/** Fills a new or empty folder, or replaces an earlier bundle and keeps whatever lies beside it. */
export function writeBundle({ files }: Bundle, folder: string): void {
  const existing = statSync(folder, { throwIfNoEntry: false });
  if (existing && !(existing.isDirectory() && (readdirSync(folder).length === 0 || readManifest(folder))))
    throw new UsageError(`${folder} exists and is not a bundle. Give --out a new or empty folder.`);
  for (const name of TOP_LEVEL) rmSync(join(folder, name), { recursive: true, force: true });
  // The manifest goes first, so that an interrupted bundle can be written over.
  for (const path of new Set([MANIFEST, ...files.keys()])) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), files.get(path) as Buffer, { mode: modeOf(path) });
  }
}

/** Reads the files that a bundle lists, and verifies their checksums. */
export function readBundle(folder: string): Bundle {
  const refuse = (problem: string): UsageError =>
    new UsageError(`${folder} ${problem}. Make one with "kindle-mqtt bundle --out DIR".`);
  const manifest = readManifest(folder);
  if (!manifest) throw refuse('is not a bundle');
  const files: Files = new Map();
  const load = (path: string): Buffer => {
    if (!existsSync(join(folder, path))) throw refuse(`is not a whole bundle: ${path} is missing`);
    return readFileSync(join(folder, path));
  };
  for (const prefix of [RUNTIME, '']) {
    const list = load(prefix + CHECKSUMS);
    for (const line of list.toString().trimEnd().split('\n')) {
      const [, sum, name] = /^([\da-f]{32}) {2}((?:\w[\w.+-]*\/)*\w[\w.+-]*)$/.exec(line) ?? [];
      const bytes = name === undefined ? undefined : load(prefix + name);
      if (!bytes || md5(bytes) !== sum)
        throw refuse(`is a damaged bundle: ${prefix}${name ?? CHECKSUMS} has changed`);
      files.set(prefix + name, bytes);
    }
    files.set(prefix + CHECKSUMS, list);
  }
  // An older manifest lacks the size.
  return { manifest: { ...manifest, releaseKb: releaseKb(files) }, files };
}
