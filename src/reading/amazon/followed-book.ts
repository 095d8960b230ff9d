import { type Clock, Timer, within } from '../../common/clock.js';
import type { Book } from '../../kindle/books.js';
import { GIVE_WAY_MS } from '../../state/source.js';
import type { Stay } from '../books.js';
import type { BookRecord } from './book-database.js';
import type { Library } from './library.js';

/** Amazon writes within 1 s of the screen going off, and within 3 s of a book being opened or left. */
const SOON_MS = 1500;
export const WRITTEN_AFTER_MS = 4000;
/** The waits after a look-up that a write has overlapped. */
const RETRY_MS = [50, 150, 400, 1000, 2000, 4000];
/** After this many, a book that has just been opened shows its file's name for the time being. */
const QUICK_RETRIES = 3;
const COVER_MS = 500;
/** The reader stops short of 100: a finished book has shown 98.9. */
const FINISHED_PERCENT = 98.5;

function bookOf({ percent, finished, thumbnail: _, isBook: __, ...rest }: BookRecord): Book {
  return {
    ...rest,
    reader: 'kindle',
    progress: percent,
    finished: finished || (percent ?? 0) >= FINISHED_PERCENT,
  };
}

/** Keeps one book of Amazon's reader equal to its row. No event tells of a write, so it looks when one is due. */
export class AmazonBook {
  private book: Book;
  private cover: { path: string; bytes: Buffer } | undefined;
  private left = false;
  private stopped = false;
  /** A write was due, and may yet come late. */
  private unsure = false;
  /** Counts look-ups, so that only the newest is retried. */
  private looks = 0;
  private readonly schedule: Timer;
  private readonly retry: Timer;

  /** `earlier` is what was known of it before, and stands in while the database cannot be read. */
  constructor(
    readonly path: string,
    earlier: Book | undefined,
    private readonly stay: Stay,
    private readonly library: Library,
    private readonly clock: Clock,
  ) {
    this.book = earlier ?? { reader: 'kindle', path, authors: [] };
    this.schedule = new Timer(clock);
    this.retry = new Timer(clock);
    this.retry.set(GIVE_WAY_MS, () => void this.look());
  }

  awaitWrite(): void {
    this.unsure = true;
    this.schedule.set(SOON_MS, () => {
      void this.look();
      this.schedule.set(WRITTEN_AFTER_MS - SOON_MS, () => void this.look());
    });
  }

  lookOnceMore(): void {
    if (this.unsure) void this.look();
    this.unsure = false;
  }

  leave(): void {
    if (this.stopped) return;
    this.left = true;
    this.stay.leave();
    this.awaitWrite();
  }

  stop(): void {
    this.stopped = true;
    this.schedule.clear();
    this.retry.clear();
    this.stay.end();
  }

  private async look(retries: number = 0): Promise<void> {
    if (this.stopped) return;
    const look = ++this.looks;
    this.retry.clear();
    const wait = RETRY_MS[retries];
    const row = await this.library.byPath(this.path, wait !== undefined);
    if (row && row !== 'busy') {
      if (!row.isBook) return this.stop();
      this.book = bookOf(row);
      await this.readCover(row.thumbnail);
    }
    if (this.stopped) return;
    if (row !== 'busy' || retries >= QUICK_RETRIES) this.stay.update(this.book, this.cover?.bytes);
    if (look !== this.looks) return;
    if (row === 'busy') this.retry.set(wait ?? 0, () => void this.look(retries + 1));
    else if (this.left && !this.schedule.running) this.stay.end();
  }

  private async readCover(path: string | undefined): Promise<void> {
    if (path === this.cover?.path) return;
    const bytes =
      path === undefined ? undefined : await within(this.clock, COVER_MS, this.library.cover(path));
    this.cover = path && bytes ? { path, bytes } : undefined;
  }
}
