import {
  close,
  existsSync,
  fsync,
  mkdirSync,
  open,
  readFileSync,
  rename,
  renameSync,
  statSync,
  unlink,
  writeFile,
} from 'node:fs';
import { promisify } from 'node:util';
import { systemCode } from './errors.js';

/** The file system, as far as the state folder needs it. A test can put one here that loses power or fills up. */
export interface Disk {
  /** Throws for a file that is absent or larger than `maxBytes`. */
  read(path: string, maxBytes: number): string;
  exists(path: string): boolean;
  renameAtOnce(from: string, to: string): void;
  makeFolder(path: string): void;
  /** A power cut can undo this, until the file has been flushed. */
  write(path: string, text: string): Promise<void>;
  /** Puts a file's content on the flash, or the names in a folder. */
  flush(path: string): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  /** A file that is absent is no error. */
  remove(path: string): Promise<void>;
}

/**
 * The real file system. Only their owner can read the files and folders that it makes. It avoids node:fs/promises,
 * which costs memory to load.
 */
export const systemDisk: Disk = {
  read(path, maxBytes) {
    if (statSync(path).size > maxBytes) throw new Error('it is too large');
    return readFileSync(path, 'utf8');
  },
  exists: existsSync,
  renameAtOnce: renameSync,
  makeFolder: (path) => void mkdirSync(path, { recursive: true, mode: 0o700 }),
  write: (path, text) => promisify(writeFile)(path, text, { mode: 0o600 }),
  async flush(path) {
    const file = await promisify(open)(path, 'r');
    await promisify(fsync)(file).finally(() => promisify(close)(file));
  },
  rename: promisify(rename),
  remove: (path) => promisify(unlink)(path).catch(passOverAbsence),
};

/** For `catch`: throws the error again unless it says that a file does not exist. */
export function passOverAbsence(error: unknown): void {
  if (systemCode(error) !== 'ENOENT') throw error;
}
