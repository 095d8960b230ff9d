// Variations of the shared bundle, with checksums to match.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { locateAddon } from '../../src/common/locate-addon.ts';
import { makeBundle, readBundle, writeBundle } from '../../src/deploy/bundle.ts';
import { sharedBundle } from '../support/bundle.js';
import { scratch } from '../support/process.js';
import { STUBS, tool } from './firmware.js';

const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');

export const append = (more) => (bytes) => Buffer.concat([bytes, Buffer.from(more)]);

export const NEW_JOB = { 'service/upstart.conf': append('# Newer.\n') };
/** Passes the self-test, but its daemon dies before it is up. */
export const CRASHING = daemonThat('process.exit(1)');

/** Changes for a bundle whose daemon runs `code` ahead of its own. */
export function daemonThat(code) {
  return { 'app/main.cjs': (bytes) => `if (process.argv[2] === 'run') ${code};\n${bytes}` };
}

/** About what the real runtime takes. */
const RUNTIME_KB = 75 * 1024;

let emulatedBundle;
let hostBundle;

async function bundleOnHostNode() {
  const program = join(scratch(), 'node');
  tool('arm-linux-gnueabihf-gcc', '-o', program, join(STUBS, 'host-node.c'));
  const { manifest, files } = await makeBundle(program);
  files.set('app/lipc.node', readFileSync(locateAddon()));
  return { manifest: { ...manifest, runtimeKb: RUNTIME_KB }, files };
}

/**
 * Unless it is `emulated`, it runs on this computer's Node and is 5 MB, though its manifest keeps the real sizes.
 * `changes` makes it version 9.9.9: by path, a function from the old bytes to the new, or to nothing for no file.
 */
export async function testBundle({ emulated, changes }) {
  if (emulated) emulatedBundle ??= readBundle(await sharedBundle());
  else hostBundle ??= await bundleOnHostNode();
  const shared = emulated ? emulatedBundle : hostBundle;
  const files = new Map(shared.files);
  for (const [path, change] of Object.entries(changes ?? {})) {
    const bytes = change(files.get(path));
    if (bytes === undefined) files.delete(path);
    else files.set(path, Buffer.from(bytes));
  }
  const relist = (prefix) => {
    const listed = (path) => path.startsWith('runtime/') === Boolean(prefix) && !path.endsWith('MD5SUMS');
    const line = ([path, bytes]) => `${md5(bytes)}  ${path.slice(prefix.length)}\n`;
    files.set(
      `${prefix}MD5SUMS`,
      Buffer.from(
        [...files]
          .filter(([path]) => listed(path))
          .map(line)
          .join(''),
      ),
    );
  };
  relist('runtime/');
  const version = changes ? '9.9.9' : shared.manifest.version;
  const manifest = { ...shared.manifest, version, runtimeId: md5(files.get('runtime/MD5SUMS')) };
  files.set('manifest.json', Buffer.from(JSON.stringify(manifest, null, 2)));
  relist('');
  const folder = scratch();
  writeBundle({ files }, folder);
  return folder;
}
