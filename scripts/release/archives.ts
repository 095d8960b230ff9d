// Archives whose bytes depend on the files' names and contents alone: not on the clock, the time zone or the umask.
import { gzipSync } from 'node:zlib';
import { type Zippable, zipSync } from 'fflate';
import { Header } from 'tar';
import { type Files, modeOf } from '../../src/deploy/bundle.js';

const BLOCK = 512;
const YEAR = 2020;
const UNIX = 3;
const REGULAR_FILE = 0o100000;

export function inFolder(folder: string, files: Files): Files {
  return new Map([...files].map(([path, bytes]) => [`${folder}/${path}`, bytes]));
}

export function zip(files: Files): Buffer {
  const entries: Zippable = {};
  for (const [path, bytes] of files) {
    // The set-up file is compressed already, and deflating it again would only take time.
    const level = path.endsWith('.sh') ? 0 : 6;
    entries[path] = [bytes, { level, attrs: (REGULAR_FILE | modeOf(path)) * 0x10000 }];
  }
  // A zip holds local time, so this date is the same in every zone.
  const packed = zipSync(entries, { os: UNIX, mtime: new Date(YEAR, 0, 2, 12) });
  return Buffer.from(packed.buffer, packed.byteOffset, packed.length);
}

export function tarGz(files: Files, mode: (path: string) => number = modeOf): Buffer {
  const mtime = new Date(Date.UTC(YEAR, 0, 2, 12));
  const blocks = [...files].flatMap(([path, bytes]) => {
    const header = Buffer.alloc(BLOCK);
    const fields = { path, mode: mode(path), size: bytes.length, uid: 0, gid: 0, mtime };
    if (new Header({ ...fields, type: 'File' }).encode(header))
      throw new Error(`A plain tar cannot hold the name ${path}. Keep it short and in ASCII.`);
    return [header, bytes, Buffer.alloc(-bytes.length & (BLOCK - 1))];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]));
}
