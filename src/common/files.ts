import {
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFile,
  readFileSync,
  renameSync,
  stat,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { systemCode } from './errors.js';

const REASONS: Record<string, string> = { ENOENT: 'it does not exist', EACCES: 'permission is denied' };

/**
 * Reads a file off the main thread, since the USB drive can stall. An error's message completes the sentence "Cannot
 * read FILE: ".
 */
export function readLimited(path: string, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void =>
      reject(new Error(REASONS[systemCode(error)] ?? `it is out of reach (${systemCode(error)})`));
    stat(path, (error, info) => {
      if (error) fail(error);
      else if (!info.isFile()) reject(new Error('it is not a file'));
      else if (info.size > maxBytes) reject(new Error(`it is larger than ${maxBytes / 1024} kB`));
      else readFile(path, (failure, bytes) => (failure ? fail(failure) : resolve(bytes)));
    });
  });
}

/** Gives false only if the file certainly does not exist, and true on any other error. It runs off the main thread. */
export function mayExist(path: string): Promise<boolean> {
  return new Promise((resolve) => stat(path, (error) => resolve(error?.code !== 'ENOENT')));
}

/** The text of a small system file, or '' where there is none. */
export function readIfPresent(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** Writes a file that only its owner can read. A power cut leaves the old content or the new, never a part. */
export function replaceFile(path: string, data: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const file = openSync(`${path}.new`, 'w', 0o600);
  try {
    writeFileSync(file, data);
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
  renameSync(`${path}.new`, path);
}
