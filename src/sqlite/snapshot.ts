// Reading a database that another process writes, without a lock that could get in its way.
//
// A writer changes the file only while its journal is hot, and every commit changes the counter in the header.
// So a reading is bracketed: header, journal, reading, journal, header. A transaction that wrote during the
// reading is either hot at one of the inner looks, or lies wholly between them and shows in the outer ones.
// In any other order, the end of a commit could slip between two looks. A rollback leaves the counter
// alone and shows only in the file's times, which may be as coarse as a second.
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

interface Glimpse {
  /** The first bytes, with zeros for what the file lacks. */
  head: Buffer;
  /** Changes with any write, and when another file takes the name. */
  identity: string;
}

async function glimpse(path: string): Promise<Glimpse> {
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

async function glimpseIfPresent(path: string): Promise<Glimpse | undefined> {
  try {
    return await glimpse(path);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** A journal at rest is absent (mode DELETE), empty (TRUNCATE) or starts with zeros (PERSIST). */
async function refuseHotJournal(path: string): Promise<void> {
  if ((await glimpseIfPresent(`${path}-journal`))?.head[0]) throw new OverlapError();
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
  const before = await glimpse(path);
  await refuseHotJournal(path);
  try {
    checkFormat(before.head);
    return await reading(path);
  } finally {
    await refuseChange(path, before);
  }
}

async function refuseChange(path: string, before: Glimpse): Promise<void> {
  await refuseHotJournal(path);
  const after = await glimpseIfPresent(path);
  if (after?.identity !== before.identity || !after.head.equals(before.head)) throw new OverlapError();
}
