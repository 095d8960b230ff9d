import { messageOf } from '../../common/errors.js';
import { readLimited } from '../../common/files.js';
import type { Log } from '../../common/log.js';
import { isCover, MAX_COVER_BYTES } from '../../kindle/books.js';
import { type BookDatabase, BookDatabaseError, type BookRecord } from './book-database.js';

export const BOOK_DATABASE = '/var/local/cc.db';

/** The owner's library: its database and its covers. Trouble with them costs one line of log, and never throws. */
export class Library {
  private complained = false;

  /** `root` is '' on a Kindle. */
  constructor(
    private readonly database: Pick<BookDatabase, 'byPath' | 'byKey' | 'latest'>,
    private readonly root: string,
    private readonly log: Log,
  ) {}

  /** With `mayRetry`, a write that has overlapped the look-up gives 'busy'. */
  byPath(path: string, mayRetry: boolean): Promise<BookRecord | 'busy' | undefined> {
    return this.database.byPath(path).catch((error: unknown) => {
      return mayRetry && error instanceof BookDatabaseError && error.code === 'busy'
        ? 'busy'
        : this.complain(error);
    });
  }

  byKey(key: string): Promise<BookRecord | undefined> {
    return this.database.byKey(key).catch((error: unknown) => this.complain(error));
  }

  latest(): Promise<BookRecord | undefined> {
    return this.database.latest().catch((error: unknown) => this.complain(error));
  }

  async cover(path: string): Promise<Buffer | undefined> {
    const bytes = await readLimited(this.root + path, MAX_COVER_BYTES).catch(() => undefined);
    return bytes && isCover(bytes) ? bytes : undefined;
  }

  private complain(error: unknown): undefined {
    if (!this.complained) this.log.say('warn', `${messageOf(error)} A book's title is then its file's name.`);
    this.complained = true;
    return undefined;
  }
}
