import { type Clock, Timer, within } from '../../common/clock.js';
import type { Book } from '../../kindle/books.js';
import { GIVE_WAY_MS } from '../../state/source.js';
import type { BookRow } from './book-database.js';
import type { Library } from './library.js';

/** Amazon writes within 1 s of the screen going off, and within 3 s of a book being opened or left. */
export const WRITTEN_SOON_MS = 1500;
export const WRITTEN_AFTER_MS = 4000;
/** The waits after a look-up that a write has overlapped. */
const RETRY_MS = [50, 150, 400, 1000, 2000, 4000];
/** After this many, a book that has just been opened shows its file's name for the time being. */
const QUICK_RETRIES = 3;
const COVER_MS = 500;

export function bookOf({ percent, thumbnail: _, isBook: __, ...rest }: BookRow): Book {
  return { ...rest, reader: 'kindle', progress: percent };
}

export interface BookListener {
  described(book: Book, cover: Buffer | undefined): void;
  /** The book has been left, and no more data will come. */
  settled(): void;
  notABook(): void;
}

/** Keeps one book of Amazon's reader equal to its row. No event tells of a write, so it looks when one is due. */
export class FollowedBook {
  book: Book;
  private cover: { path: string; bytes: Buffer } | undefined;
  private left = false;
  private stopped = false;
  /** A write was due, and may yet come late. */
  private writeMayBeLate = false;
  /** Counts look-ups, so that only the newest is retried. */
  private lookUps = 0;
  private readonly schedule: Timer;
  private readonly retry: Timer;

  /** `book` is what is known so far, and stands in while the database cannot be read. */
  constructor(
    book: Book,
    private readonly listener: BookListener,
    private readonly library: Library,
    private readonly clock: Clock,
  ) {
    this.book = book;
    this.schedule = new Timer(clock);
    this.retry = new Timer(clock);
    this.retry.set(GIVE_WAY_MS, () => void this.lookUp());
  }

  awaitWrite(): void {
    this.writeMayBeLate = true;
    this.schedule.set(WRITTEN_SOON_MS, () => {
      void this.lookUp();
      this.schedule.set(WRITTEN_AFTER_MS - WRITTEN_SOON_MS, () => void this.lookUp());
    });
  }

  checkForLateWrite(): void {
    if (this.writeMayBeLate) void this.lookUp();
    this.writeMayBeLate = false;
  }

  leave(): void {
    if (this.stopped) return;
    this.left = true;
    this.awaitWrite();
  }

  stop(): void {
    this.stopped = true;
    this.schedule.clear();
    this.retry.clear();
    this.settle();
  }

  private settle(): void {
    if (this.left) this.listener.settled();
    this.left = false;
  }

  private async lookUp(retries: number = 0): Promise<void> {
    if (this.stopped) return;
    const number = ++this.lookUps;
    this.retry.clear();
    const wait = RETRY_MS[retries];
    const row = await this.library.byPath(this.book.path, wait !== undefined);
    if (row && row !== 'busy') {
      if (!row.isBook) {
        this.listener.notABook();
        return this.stop();
      }
      this.book = bookOf(row);
      await this.readCover(row.thumbnail);
    }
    if (this.stopped) return;
    if (row !== 'busy' || retries >= QUICK_RETRIES) this.listener.described(this.book, this.cover?.bytes);
    if (number !== this.lookUps) return;
    if (row === 'busy') this.retry.set(wait ?? 0, () => void this.lookUp(retries + 1));
    else if (!this.schedule.running) this.settle();
  }

  private async readCover(path: string | undefined): Promise<void> {
    if (path === this.cover?.path) return;
    const bytes =
      path === undefined ? undefined : await within(this.clock, COVER_MS, this.library.cover(path));
    this.cover = path && bytes ? { path, bytes } : undefined;
  }
}
