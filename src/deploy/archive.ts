import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { Header } from 'tar';

const BLOCK = 512;
const CHUNK = 64 * 1024;

export interface Entry {
  /** Relative, and under 100 bytes, which every tar reads. */
  path: string;
  mode: number;
  bytes: Buffer;
}

function* blocks(entries: Entry[], onProgress: (fraction: number) => void): Generator<Buffer> {
  const total = entries.reduce((sum, { bytes }) => sum + bytes.length, 0);
  let sent = 0;
  for (const { path, mode, bytes } of entries) {
    const header = Buffer.alloc(BLOCK);
    const fields = { path, mode, size: bytes.length, uid: 0, gid: 0, mtime: new Date() };
    new Header({ ...fields, type: 'File' }).encode(header);
    yield header;
    for (let at = 0; at < bytes.length; at += CHUNK) {
      const chunk = bytes.subarray(at, at + CHUNK);
      yield chunk;
      sent += chunk.length;
      onProgress(sent / total);
    }
    yield Buffer.alloc(-bytes.length & (BLOCK - 1));
  }
  yield Buffer.alloc(2 * BLOCK);
}

/** Writes a tar.gz and ends the stream. It lists files only, so that no existing folder's mode is touched. */
export function sendArchive(
  entries: Entry[],
  to: Writable,
  onProgress: (fraction: number) => void,
): Promise<void> {
  return pipeline(blocks(entries, onProgress), createGzip(), to);
}
