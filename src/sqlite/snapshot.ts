// Reading a database that another process writes, without a lock that could get in its way.
//
// A writer changes the file only while its journal is in use ("hot", in SQLite's terms), and every commit changes
// the counter in the header. So we check the header, then the journal, run the query, and check the journal and
// then the header again. If a transaction wrote during the query, either one of the journal checks finds it under
// way, or it began and ended between them and the two headers differ. In any other order, a commit could end
// unnoticed between two checks. A rollback leaves the counter alone and shows only in the file's times, which may
// be as coarse as a second.
import { close, constants, fstat, open, read, realpath } from 'node:fs';
import { promisify } from 'node:util';
import { systemCode } from '../common/errors.js';

const HEADER_BYTES = 100;
const MAGIC = 'SQLite format 3\0';
const READ_VERSION_AT = 19;
const WAL_VERSION = 2;

export class OverlapError extends Error {
  constructor() {
    super('it is being written');
  }
}

interface FileStart {
  /** The first bytes, with zeros for what the file lacks. */
  head: Buffer;
  /** Changes with any write, and when another file takes the name. */
  identity: string;
}

async function readStart(path: string): Promise<FileStart> {
  const file = await promisify(open)(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const info = await promisify(fstat)(file);
    if (!info.isFile()) throw new Error('it is not a file');
    const head = Buffer.alloc(HEADER_BYTES);
    await promisify(read)(file, head, 0, HEADER_BYTES, 0);
    return { head, identity: [info.dev, info.ino, info.size, info.mtimeMs, info.ctimeMs].join() };
  } finally {
    await promisify(close)(file);
  }
}

async function readStartIfPresent(path: string): Promise<FileStart | undefined> {
  try {
    return await readStart(path);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** A journal at rest is absent (mode DELETE), empty (TRUNCATE) or starts with zeros (PERSIST). */
async function refuseHotJournal(path: string): Promise<void> {
  if ((await readStartIfPresent(`${path}-journal`))?.head[0]) throw new OverlapError();
}

function checkFormat(head: Buffer): void {
  if (head.toString('latin1', 0, MAGIC.length) !== MAGIC) throw new Error('it is not a SQLite database');
  if (head[READ_VERSION_AT] === WAL_VERSION)
    throw new Error('it is in WAL mode, which cannot be read without a lock');
}

/**
 * Gives the outcome of `reading` if no write overlapped it, and otherwise rejects with an OverlapError,
 * whatever the outcome was. `reading` gets the path with its links resolved, which is where the journal lies.
 */
export async function readUndisturbed<T>(name: string, reading: (path: string) => Promise<T>): Promise<T> {
  const path = await promisify(realpath.native)(name);
  const before = await readStart(path);
  await refuseHotJournal(path);
  try {
    checkFormat(before.head);
    return await reading(path);
  } finally {
    await refuseChange(path, before);
  }
}

async function refuseChange(path: string, before: FileStart): Promise<void> {
  await refuseHotJournal(path);
  const after = await readStartIfPresent(path);
  if (after?.identity !== before.identity || !after.head.equals(before.head)) throw new OverlapError();
}
