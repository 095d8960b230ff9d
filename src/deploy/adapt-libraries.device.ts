// Runs on the Kindle as app/adapt-libraries.cjs, when the launcher finds its cache out of date:
//
//   adapt-libraries.cjs LIBLIPC PRIVATE_FOLDER CACHE_FOLDER [device]
//
// It fills the cache with copies of the libraries that the hard-float loader would not take as they
// are. It prints whose libc to use, "private" or "device", and then each file it read, one a line.
// With "device", the launcher has already found that only the Kindle's own libc works.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf } from '../common/errors.js';
import { hasSoftFloatFlag, isArmElf, readLinks, unmetVersions, withoutSoftFloatFlag } from './elf.js';

const DEVICE_FOLDERS = ['/usr/lib', '/lib'];
/** The name that the addon asks for. */
const LIBLIPC = 'liblipc.so';
const HARD_FLOAT_LOADER = 'ld-linux-armhf.so.3';
/** Libraries link to this loader for its stack guard. Our loader has that symbol too, and two must never load. */
const SOFT_FLOAT_LOADER = 'ld-linux.so.3';
/** A copy of this library stands in for the soft-float loader. It has no code, and has the right symbol version. */
const EMPTY_LIBRARY = 'libutil.so.1';

interface Library {
  path: string;
  bytes: Buffer;
}

/** liblipc and all that it needs beyond the private libraries, by the names they are asked for. */
function gather(liblipc: string, folder: string, ours: ReadonlyMap<string, Buffer>): Map<string, Library> {
  const found = new Map<string, Library>();
  const addWithDependencies = (name: string, path: string): void => {
    const bytes = readFileSync(path);
    if (!isArmElf(bytes)) throw new Error(`${path} is not a 32-bit ARM library`);
    found.set(name, { path, bytes });
    for (const needed of readLinks(bytes).libraries) {
      if (found.has(needed) || ours.has(needed)) continue;
      const place =
        needed === SOFT_FLOAT_LOADER
          ? join(folder, EMPTY_LIBRARY)
          : DEVICE_FOLDERS.map((home) => join(home, needed)).find(existsSync);
      if (!place) throw new Error(`${path} needs ${needed}, which is not in ${DEVICE_FOLDERS.join(' or ')}`);
      addWithDependencies(needed, place);
    }
  };
  addWithDependencies(LIBLIPC, liblipc);
  return found;
}

function chooseLibc(libraries: Iterable<Library>, ours: ReadonlyMap<string, Buffer>): string {
  const [unmet] = [...libraries].flatMap(({ bytes }) => unmetVersions(bytes, ours));
  if (unmet === undefined) return 'private';
  if (existsSync(join('/lib', HARD_FLOAT_LOADER))) return 'device';
  throw new Error(`they need ${unmet}, which the bundle lacks, and this firmware's own libc is soft-float`);
}

function fillCache(cache: string, libraries: ReadonlyMap<string, Library>): void {
  const copies = new Map(
    [...libraries].filter(([name, { path, bytes }]) => hasSoftFloatFlag(bytes) || basename(path) !== name),
  );
  mkdirSync(cache, { recursive: true });
  for (const name of readdirSync(cache)) if (!copies.has(name)) rmSync(join(cache, name), { force: true });
  for (const [name, { bytes }] of copies) {
    // A running daemon may have the old copy mapped, so it is replaced rather than overwritten.
    const draft = join(cache, `${name}.${process.pid}`);
    writeFileSync(draft, withoutSoftFloatFlag(bytes));
    renameSync(draft, join(cache, name));
  }
}

try {
  const [liblipc = '', folder = '', cache = '', requiredLibc] = process.argv.slice(2);
  const ours = new Map(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));
  const libraries = gather(liblipc, folder, ours);
  const libc = requiredLibc ?? chooseLibc(libraries.values(), ours);
  fillCache(cache, libraries);
  console.log([libc, ...[...libraries.values()].map(({ path }) => path)].join('\n'));
} catch (error) {
  console.error(`The Kindle's LIPC libraries cannot be prepared: ${messageOf(error)}.`);
  process.exitCode = 1;
}
