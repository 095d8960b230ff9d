// Finds the highlights that Amazon's reader has added to My Clippings.txt since the last look.
import { close, open, read, stat } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf, systemCode } from '../../common/errors.js';
import { mayExist, readLimited } from '../../common/files.js';
import { checksum } from '../../common/hashes.js';
import type { Log } from '../../common/log.js';
import { firmwareOf } from '../../kindle/identity.js';
import { type ClippedHighlight, entryEnds, parseClippings } from './clippings-parser.js';

export type { ClippedHighlight };

const DOCUMENTS = '/mnt/us/documents';
export const CLIPPINGS_FILE = `${DOCUMENTS}/My Clippings.txt`;
export const FIRMWARE_FILE = '/etc/prettyversion.txt';
/** Where firmware 5.19 and later keeps its annotations. */
const NEW_ANNOTATIONS = '/mnt/us/system/ksdk/.annotations';

/** A file that has grown by more between two looks was not written by the reader, and counts as replaced. */
export const MAX_NEW_BYTES = 128 * 1024;
/** Further highlights wait for the next look. */
export const MAX_HIGHLIGHTS_PER_LOOK = 50;
/** The fingerprint covers this much at the start of the file, and as much in front of the position. */
const FINGERPRINT_BYTES = 512;
/** How far from the end of the file a first look searches for the end of the last complete entry. */
const LAST_ENTRY_BYTES = 16 * 1024;

/** How far the file has been read. It is plain JSON, and holds none of the file's text. */
export interface ClippingsPosition {
  size: number;
  fingerprint: string;
  /** There was no file at the last look. The other fields still recognise the old one, should it come back. */
  missing?: true;
}

export interface ClippingsResult {
  /** The very object that was passed in, if nothing has changed. */
  position: ClippingsPosition | undefined;
  /** Oldest first. */
  highlights: ClippedHighlight[];
}

/** The file while it is open. `size` is the size that it had just before. */
interface OpenFile {
  descriptor: number;
  size: number;
}

// The callback functions are used because loading node:fs/promises costs memory.
async function readRange({ descriptor }: OpenFile, start: number, end: number): Promise<Buffer> {
  const bytes = Buffer.alloc(end - start);
  const { bytesRead } = await promisify(read)(descriptor, bytes, 0, bytes.length, start);
  if (bytesRead < bytes.length) throw new Error('it became shorter while it was read');
  return bytes;
}

async function positionAt(file: OpenFile, size: number): Promise<ClippingsPosition> {
  const length = Math.min(size, FINGERPRINT_BYTES);
  const head = await readRange(file, 0, length);
  const tail = await readRange(file, size - length, size);
  return { size, fingerprint: checksum(Buffer.concat([head, tail])) };
}

/** Passes over all that the file holds, except for an entry that is still being written. */
async function skipToEnd(file: OpenFile): Promise<ClippingsResult> {
  const start = Math.max(0, file.size - LAST_ENTRY_BYTES);
  const end = entryEnds(await readRange(file, start, file.size)).at(-1) ?? 0;
  return { position: await positionAt(file, start + end), highlights: [] };
}

async function isSameFile(file: OpenFile, { size, fingerprint }: ClippingsPosition): Promise<boolean> {
  const fits = Number.isInteger(size) && size >= 0 && size <= file.size;
  return fits && (await positionAt(file, size)).fingerprint === fingerprint;
}

export class Clippings {
  private busy = false;
  private lastMessage: string | undefined;

  /** `root` is '' on a Kindle. */
  constructor(
    private readonly root: string,
    private readonly log: Log,
  ) {}

  /**
   * Gives the highlights behind `position`, and the position for the next call. Without a position it only takes
   * one. It never rejects, and all file access is off the main thread. While one call is under way, another
   * finds nothing, so that a stalled drive ties up one thread at most.
   */
  async check(position: ClippingsPosition | undefined): Promise<ClippingsResult> {
    const unchanged = { position, highlights: [] };
    if (this.busy) return unchanged;
    this.busy = true;
    try {
      if (await this.isSafeToOpen()) return await this.look(position);
      this.sayOnce(
        "Highlights from Amazon's reader need firmware older than 5.19, so My Clippings.txt is left alone.",
      );
    } catch (error) {
      const reason = systemCode(error) || messageOf(error);
      this.sayOnce(`Cannot read My Clippings.txt (${reason}). New highlights wait for the next look.`);
    } finally {
      this.busy = false;
    }
    return unchanged;
  }

  /** From firmware 5.19 on, opening the file is reported to make the reader's own saves fail. */
  private async isSafeToOpen(): Promise<boolean> {
    // Every known firmware has a version file, but a computer that stands in for a Kindle may have none.
    if (!(await mayExist(this.root + FIRMWARE_FILE))) return !(await mayExist(this.root + NEW_ANNOTATIONS));
    const version = firmwareOf(String(await readLimited(this.root + FIRMWARE_FILE, 4096)));
    const [major, minor] = String(version).split('.').map(Number) as [number, number];
    // A version that is not understood fails both comparisons.
    return major < 5 || (major === 5 && minor < 19);
  }

  private async look(position: ClippingsPosition | undefined): Promise<ClippingsResult> {
    const path = this.root + CLIPPINGS_FILE;
    if (!(await mayExist(path))) {
      // This throws while the drive is handed to a computer, when the whole folder is gone.
      await promisify(stat)(this.root + DOCUMENTS);
      if (position?.missing) return { position, highlights: [] };
      return { position: { size: 0, fingerprint: '', ...position, missing: true }, highlights: [] };
    }
    const info = await promisify(stat)(path);
    if (!info.isFile()) throw new Error('it is not a file');
    const file = { descriptor: await promisify(open)(path, 'r'), size: info.size };
    try {
      return await (position ? this.readNew(file, position) : skipToEnd(file));
    } finally {
      await promisify(close)(file.descriptor);
    }
  }

  private async readNew(file: OpenFile, position: ClippingsPosition): Promise<ClippingsResult> {
    const same = await isSameFile(file, position);
    const start = same ? position.size : 0;
    if (!(same || position.missing) || file.size - start > MAX_NEW_BYTES) return this.skipReplaced(file);

    const bytes = await readRange(file, start, file.size);
    // A new file that is this full already was copied onto the Kindle.
    if (start === 0 && entryEnds(bytes).length > MAX_HIGHLIGHTS_PER_LOOK) return this.skipReplaced(file);
    const { highlights, consumed } = parseClippings(bytes, MAX_HIGHLIGHTS_PER_LOOK);
    const moved = consumed > 0 || position.missing;
    return { position: moved ? await positionAt(file, start + consumed) : position, highlights };
  }

  private skipReplaced(file: OpenFile): Promise<ClippingsResult> {
    this.log.say('info', 'My Clippings.txt was replaced or edited. The entries in it now bring no events.');
    return skipToEnd(file);
  }

  private sayOnce(message: string): void {
    if (message !== this.lastMessage) this.log.say('info', message);
    this.lastMessage = message;
  }
}
