import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
} from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../src/common/package.js';
import { makeBundle, writeBundle } from '../../src/deploy/bundle.js';

const BUNDLES = join(PACKAGE_ROOT, 'out/bundles');
const KEEP_MS = 60 * 60 * 1000;

/** The folder with the ARM stand-in liblipc.so. */
export const ARM_STAND_IN = join(PACKAGE_ROOT, 'out/arm/Release');

async function build() {
  const bundle = await makeBundle();
  // The manifest holds the runtime's id, so this list covers every file.
  const folder = join(BUNDLES, createHash('md5').update(bundle.files.get('MD5SUMS')).digest('hex'));
  if (existsSync(folder)) {
    utimesSync(folder, new Date(), new Date()); // Keeps it from being cleared as old.
    return folder;
  }
  mkdirSync(BUNDLES, { recursive: true });
  for (const old of readdirSync(BUNDLES).map((name) => join(BUNDLES, name))) {
    const age = Date.now() - (statSync(old, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    if (age > KEEP_MS) rmSync(old, { recursive: true, force: true });
  }
  const draft = mkdtempSync(join(BUNDLES, 'draft-'));
  writeBundle(bundle, draft);
  try {
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
    rmSync(draft, { recursive: true }); // Another test file finished the same bundle first.
  }
  return folder;
}

let built;

/** Resolves to the folder of a bundle of the current build. Test files share it: change nothing in it. */
export function sharedBundle() {
  built ??= build();
  return built;
}

/** The `[command, argv]` that runs the bundle's Node under qemu-arm, through the private loader. */
export function armCommand(bundle, liblipcFolder, args, script = join(bundle, 'app/main.cjs')) {
  const lib = join(bundle, 'runtime/lib');
  return [
    'qemu-arm',
    [
      ...['-cpu', 'cortex-a9', join(lib, 'ld-linux-armhf.so.3')],
      ...['--preload', join(lib, 'libcompat.so'), '--library-path', `${lib}:${liblipcFolder}`],
      ...[join(bundle, 'runtime/node'), script, ...args],
    ],
  ];
}
