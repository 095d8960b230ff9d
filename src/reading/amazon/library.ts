import { basename } from 'node:path';
import { messageOf } from '../../common/errors.js';
import { readLimited } from '../../common/files.js';
import type { Log } from '../../common/log.js';
import { isCover, MAX_COVER_BYTES } from '../../kindle/books.js';
import { type BookDatabase, BookDatabaseError, type BookRow } from './book-database.js';

export const BOOK_DATABASE = '/var/local/cc.db';
/** The Kindle overwrites the thumbnails of sideloaded books, so Calibre keeps copies here under the same names. */
const CALIBRE_COVERS = '/mnt/us/amazon-cover-bug';

/** Reads the book database and the covers. No method throws, and only the first database error is logged. */
export class Library {
  private hasWarned = false;

  /** `root` is '' on a Kindle. */
  constructor(
    private readonly database: Pick<BookDatabase, 'byPath' | 'byKey' | 'latest' | 'readStates'>,
    private readonly root: string,
    private readonly log: Log,
  ) {}

  /** With `mayRetry`, the result is 'busy' if the Kindle wrote to the database during the look-up. */
  byPath(path: string, mayRetry: boolean): Promise<BookRow | 'busy' | undefined> {
    return this.database.byPath(path).catch((error: unknown) => {
      return mayRetry && error instanceof BookDatabaseError && error.code === 'busy'
        ? 'busy'
        : this.warnOnce(error);
    });
  }

  byKey(key: string): Promise<BookRow | undefined> {
    return this.database.byKey(key).catch((error: unknown) => this.warnOnce(error));
  }

  latest(): Promise<BookRow | undefined> {
    return this.database.latest().catch((error: unknown) => this.warnOnce(error));
  }

  /** Gives undefined on any failure. The book's own look-ups are the ones that log it. */
  readStates(paths: string[]): Promise<Map<string, number> | undefined> {
    return this.database.readStates(paths).catch(() => undefined);
  }

  /** The thumbnail at `path`. Where that is missing or a placeholder, Calibre's copy of it is used. */
  async cover(path: string): Promise<Buffer | undefined> {
    return (await this.readCover(path)) ?? this.readCover(`${CALIBRE_COVERS}/${basename(path)}`);
  }

  private async readCover(path: string): Promise<Buffer | undefined> {
    const bytes = await readLimited(this.root + path, MAX_COVER_BYTES).catch(() => undefined);
    return bytes && isCover(bytes) ? bytes : undefined;
  }

  private warnOnce(error: unknown): undefined {
    if (!this.hasWarned) this.log.say('warn', `${messageOf(error)} A book's title is then its file's name.`);
    this.hasWarned = true;
    return undefined;
  }
}
