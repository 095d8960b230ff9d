import type { TimeZone } from '../common/time-zone.js';
import { type Book, payloadsOf, type ReadingSettings } from '../kindle/books.js';
import type { DeviceState } from '../state/device-state.js';
import { chartOf } from './chart.js';
import { dateOf } from './days.js';
import { bookIdOf, type LogState } from './log-state.js';
import { readingLogOf, type Totals, totalsOf } from './totals.js';
import { bestTime } from './wall-clock.js';

/** An empty picture deletes its topic. */
const NO_COVER: Buffer = Buffer.alloc(0);

/** Sets the topics of the reading log and of the book opened last. */
export class ReadingTopics {
  private totals: Totals;
  /** Until a reader has spoken, the stored last book may not be the one that is open. */
  private bookIsKnown = false;
  private cover: Buffer | undefined;
  /** What the chart was last drawn from. */
  private drawn: { totals: Totals; today: string } | undefined;
  private shown: { book: Book | null; totals: Totals } | undefined;

  /** `logState` must be as it is on the flash. It is only read. */
  constructor(
    private readonly state: DeviceState,
    private readonly logState: Readonly<LogState>,
    private readonly zone: TimeZone,
    private settings: ReadingSettings,
  ) {
    this.totals = totalsOf(logState);
  }

  /** Gives the topics whose earlier values may hold what the new settings forbid. */
  configure(settings: ReadingSettings): string[] {
    const logBefore = this.readingLog();
    this.settings = settings;
    const forbidden = this.readingLog() === logBefore ? [] : ['READING_LOG'];
    this.showTotals(false);
    if (this.logState.lastBook !== null) return forbidden;
    this.showBook();
    return [...forbidden, ...Object.keys(payloadsOf(undefined)), 'BOOK_COVER'];
  }

  useTotals(totals: Totals): void {
    this.totals = totals;
  }

  /** Call it when the log has been told of `book`. */
  useBook(book: Book, cover: Buffer = NO_COVER): void {
    this.bookIsKnown = true;
    if (book === this.logState.lastBook) this.cover = cover;
  }

  showTotals(withChart: boolean): void {
    const { state, totals } = this;
    state.set('READING_TIME', String(totals.seconds));
    state.set('READING_LOG', this.readingLog());
    const today = this.today();
    if (!withChart || !today || (totals === this.drawn?.totals && today === this.drawn.today)) return;
    this.drawn = { totals, today };
    const seconds = Object.entries(totals.days.ms).map(([date, ms]) => [date, Math.floor(ms / 1000)]);
    state.set('READING_CHART', Buffer.from(chartOf(Object.fromEntries(seconds), today)));
  }

  showBook(): void {
    const { state, totals, shown } = this;
    const book = this.logState.lastBook;
    if (book === undefined || (book && !this.bookIsKnown)) return;
    if (book === shown?.book && totals === shown.totals) return;
    this.shown = { book, totals };
    state.book = book
      ? { ...book, seconds: totals.secondsByBookId.get(bookIdOf(book.path)) ?? 0 }
      : undefined;
    for (const [topic, payload] of Object.entries(payloadsOf(state.book))) state.set(topic, payload);
    const cover = book ? this.cover : NO_COVER;
    if (cover) state.set('BOOK_COVER', cover);
  }

  private today(): string | undefined {
    const unixMs = bestTime(this.logState.clock);
    return unixMs === undefined ? undefined : dateOf(unixMs, this.zone);
  }

  private readingLog(): string {
    return readingLogOf(this.totals, this.today(), this.settings);
  }
}
