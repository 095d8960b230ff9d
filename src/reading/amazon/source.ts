import { Timer } from '../../common/clock.js';
import { type Book, bookInHistory, isBookFile } from '../../kindle/books.js';
import { APPMGRD, READER_APP } from '../../lipc/catalogue.js';
import type { Context } from '../../state/source.js';
import type { ReadingTracker, Showing } from '../tracker.js';
import type { Clippings } from './clippings.js';
import { bookInContext, findOpenBook } from './find-open-book.js';
import { type BookListener, FollowedBook, WRITTEN_AFTER_MS, WRITTEN_SOON_MS } from './followed-book.js';
import { AmazonHighlights } from './highlights.js';
import type { Library } from './library.js';
import { checkReadMarks } from './read-marks.js';

/** At the start, the topics of the last book wait this long for appmgrd to say that no other is open. */
const LAST_BOOK_MS = 3000;
/** Once the reader is in front, historyChange gets this long to name the book before appmgrd is asked. */
const HISTORY_MS = 500;
/** READING waits no longer than this for a book's name. */
const NAME_MS = 5000;
/** Books whose last write is still awaited. Beyond that, the oldest makes do with what it has. */
const MAX_FOLLOWED = 4;

export interface AmazonParts {
  library: Library;
  clippings: Pick<Clippings, 'check'>;
}

/** Finds out which book Amazon's own reader has open, and tells the reading log. */
export class AmazonSource {
  private open: FollowedBook | undefined;
  /** The newest comes last. */
  private readonly followed: FollowedBook[] = [];
  /** What the reader shows whenever it is in front. */
  private content: Showing = 'opening';
  private app: unknown;
  /** appmgrd never hears of KOReader, so what it said before KOReader's start means nothing until it speaks again. */
  private appIsStale = false;
  /** Rises whenever the reader moves on, so that a slow search can be told from a current one. */
  private generation = 0;
  private marksAreUnchecked = false;
  private stopped = false;
  private readonly highlights: AmazonHighlights;
  private readonly search: Timer;
  private readonly nameWait: Timer;
  private readonly afterScreenOff: Timer;

  /** `checkKoreader` brings `state.koreaderRuns` up to date. */
  constructor(
    private readonly context: Context,
    private readonly parts: AmazonParts,
    private readonly tracker: ReadingTracker,
    private readonly checkKoreader: () => void,
  ) {
    this.search = new Timer(context.clock);
    this.nameWait = new Timer(context.clock);
    this.afterScreenOff = new Timer(context.clock);
    this.highlights = new AmazonHighlights(parts.clippings, tracker, () => this.recentBooks());
  }

  async start(): Promise<void> {
    if (this.app === undefined) this.search.set(LAST_BOOK_MS, () => this.showLastBook());
    void this.highlights.check();
    await this.context.lipc.subscribe(APPMGRD, 'historyChange', ({ params }) => {
      const path = bookInHistory(params);
      if (path === undefined || path === this.open?.book.path || this.stopped) return;
      if (this.context.state.koreaderRuns) this.checkKoreader();
      if (this.context.state.koreaderRuns) return;
      this.leave();
      if (path) this.enter(path, false);
      else this.showLastBook();
      this.updateShowing();
    });
  }

  stop(): void {
    this.stopped = true;
    this.generation++;
    for (const timer of [this.search, this.nameWait, this.afterScreenOff]) timer.clear();
    for (const book of this.followed) book.stop();
  }

  settingsChanged(): void {
    void this.highlights.check();
  }

  koreaderChanged(): void {
    if (!this.context.state.koreaderRuns) return;
    this.appIsStale = true;
    this.leave();
    this.updateShowing();
  }

  appChanged(): void {
    const { state, lipc } = this.context;
    const before = this.app;
    this.app = state.get('APP');
    if (before !== undefined) this.appIsStale = false;
    if (this.app !== READER_APP) {
      if (before === READER_APP || before === undefined) this.leave();
      this.showLastBook();
    } else if (!this.open && !state.koreaderRuns && !this.appIsStale) {
      const find = (): Promise<string | undefined> => findOpenBook(lipc, this.parts.library);
      if (before === undefined) void this.enterFound(find, true, true);
      else
        this.search.set(HISTORY_MS, () => {
          // The other ways are right only once Amazon has written the book's row.
          this.search.set(WRITTEN_AFTER_MS - HISTORY_MS, () => void this.enterFound(find, false, true));
          void this.enterFound(() => bookInContext(lipc), false, false);
        });
    }
    this.updateShowing();
  }

  screenWentOff(): void {
    this.open?.awaitWrite();
    this.marksAreUnchecked = true;
    this.afterScreenOff.set(WRITTEN_SOON_MS, () => this.checkMarksAndHighlights());
  }

  beforeSuspend(): void {
    this.followed.at(-1)?.checkForLateWrite();
    if (this.marksAreUnchecked) this.checkMarksAndHighlights();
  }

  updateShowing(): void {
    const { koreaderRuns, driveMode } = this.context.state;
    if (this.app === undefined) return;
    const inFront = this.app === READER_APP && !this.appIsStale && !koreaderRuns && !driveMode;
    const showing = inFront ? this.content : 'nothing';
    if (showing !== 'opening') this.nameWait.clear();
    else if (!this.nameWait.running) this.nameWait.set(NAME_MS, () => this.setContent('book'));
    this.tracker.setShowing('kindle', showing);
  }

  private setContent(content: Showing): void {
    this.content = content;
    this.updateShowing();
  }

  private checkMarksAndHighlights(): void {
    this.afterScreenOff.clear();
    this.marksAreUnchecked = false;
    void this.highlights.check();
    void checkReadMarks(this.parts.library, this.tracker).then((complete) => {
      this.marksAreUnchecked ||= !complete;
    });
  }

  private recentBooks(): Book[] {
    const { lastBook } = this.tracker.state;
    return [...(lastBook ? [lastBook] : []), ...this.followed.map(({ book }) => book)];
  }

  private enter(path: string, beforeStart: boolean): void {
    this.appIsStale = false;
    if (!isBookFile(path)) {
      this.leave();
      this.content = 'nothing';
      this.showLastBook();
      return;
    }
    this.generation++;
    this.search.clear();
    this.tracker.tell({ type: 'opened', reader: 'kindle', path, beforeStart });
    this.open = this.follow(path);
    if (!beforeStart) this.open.awaitWrite();
  }

  /** Also ends the session of a book that was left while the daemon did not run. */
  private leave(): void {
    this.generation++;
    this.search.clear();
    this.content = 'opening';
    const stored = this.tracker.state.open?.book;
    const book = this.open ?? (stored?.reader === 'kindle' ? this.follow(stored.path) : undefined);
    this.open = undefined;
    if (!book) return;
    this.tracker.tell({ type: 'left', reader: 'kindle' });
    book.leave();
    void this.highlights.check();
  }

  /** With `lastTry`, a reader whose book cannot be found still counts as reading. */
  private async enterFound(
    find: () => Promise<string | undefined>,
    beforeStart: boolean,
    lastTry: boolean,
  ): Promise<void> {
    const { generation } = this;
    const path = await find();
    if (generation !== this.generation || (!path && !lastTry)) return;
    if (path) this.enter(path, beforeStart);
    else {
      this.leave();
      this.showLastBook();
      this.content = 'book';
    }
    this.updateShowing();
  }

  private follow(path: string): FollowedBook {
    const { tracker } = this;
    const { lastBook } = tracker.state;
    const isKnown = lastBook?.path === path && lastBook.reader === 'kindle';
    const listener: BookListener = {
      described: (book, cover) => {
        tracker.describe(book, cover);
        if (followed === this.open) this.setContent('book');
      },
      settled: () => tracker.tell({ type: 'settled', path }),
      notABook: () => {
        tracker.tell({ type: 'notABook', path });
        if (followed === this.open) this.setContent('nothing');
      },
    };
    const book: Book = isKnown ? lastBook : { reader: 'kindle', path, authors: [] };
    const followed = new FollowedBook(book, listener, this.parts.library, this.context.clock);
    if (this.followed.push(followed) > MAX_FOLLOWED) this.followed.shift()?.stop();
    return followed;
  }

  /** After a start with no book open, the topics are those of the book that was opened last. */
  private showLastBook(): void {
    const { lastBook, open } = this.tracker.state;
    if (!lastBook || this.context.state.book || this.followed.length > 0 || open?.book.reader === 'koreader')
      return;
    if (lastBook.reader === 'kindle') this.follow(lastBook.path);
    else this.tracker.describe(lastBook);
  }
}
