import { Timer } from '../../common/clock.js';
import { type Book, isBookFile, namesOf } from '../../kindle/books.js';
import type { Context } from '../../state/source.js';
import type { ReadingTracker } from '../tracker.js';
import type { KoreaderLink } from './channel.js';
import type { KoreaderBook, KoreaderReport } from './report.js';

/** Fast paging changes the topics no more often than this. */
const UPDATE_EVERY_MS = 5000;
/** A process that is killed says nothing, so it is looked for while the screen is on. */
const ALIVE_CHECK_MS = 10_000;

export interface KoreaderParts {
  koreader: Pick<KoreaderLink, 'start' | 'read' | 'readLast' | 'cover' | 'stop'>;
}

interface OpenBook {
  book: KoreaderBook;
  /** What the log was told last. */
  told?: { text: string; cover: Buffer | undefined };
}

function bookOf({ finished, ...book }: KoreaderBook): Book {
  return { ...book, reader: 'koreader', turnedPastEnd: finished };
}

/** Turns the reports of the KOReader plugin into facts for the reading log. */
export class KoreaderSource {
  private report: KoreaderReport | undefined;
  private open: OpenBook | undefined;
  private stopped = false;
  private readonly pause: Timer;
  private readonly aliveCheck: Timer;

  /** `onStartOrEnd` is called when `state.koreaderRuns` has changed. */
  constructor(
    private readonly context: Context,
    private readonly parts: KoreaderParts,
    private readonly tracker: ReadingTracker,
    private readonly onStartOrEnd: () => void,
  ) {
    this.pause = new Timer(context.clock);
    this.aliveCheck = new Timer(context.clock);
  }

  start(): void {
    this.parts.koreader.start(() => this.readReport());
    this.readReport(true);
  }

  stop(): void {
    this.stopped = true;
    this.parts.koreader.stop();
    this.describe();
    this.pause.clear();
    this.aliveCheck.clear();
  }

  readReport(atStart: boolean = false): void {
    if (this.stopped) return;
    const { state } = this.context;
    const before = this.report;
    const report = this.parts.koreader.read();
    this.report = report;
    if (!report)
      this.takeLastReport(atStart ? this.tracker.state.positions.koreader?.run : before?.run, atStart);
    if ((report !== undefined) !== state.koreaderRuns) {
      state.koreaderRuns = report !== undefined;
      this.onStartOrEnd();
    }
    if (report) this.tellNewEntries(report, atStart);
    if (report?.nightMode !== undefined) state.set('NIGHT_MODE', report.nightMode ? '1' : '0');

    const book = report?.book && isBookFile(report.book.path) ? report.book : undefined;
    const sameRun = report?.run === before?.run;
    if (atStart) this.closeStoredBook(book, report?.closed);
    else if (!sameRun || book?.path !== this.open?.book.path)
      this.close(sameRun ? report?.closed : undefined);
    if (book && !this.open)
      this.tracker.tell({ type: 'opened', reader: 'koreader', path: book.path, beforeStart: atStart });
    else if (book && (report?.inputs !== before?.inputs || book.page !== before?.book?.page))
      this.tracker.tell({ type: 'touched', reader: 'koreader' });
    if (book) this.open = { ...this.open, book };

    const screenIsOff = state.get('SCREEN_STATE') === '0';
    if (!this.pause.running || screenIsOff || (book?.finished && !before?.book?.finished)) this.describe();
    if (screenIsOff) this.pause.clear();
    if (report && !screenIsOff) this.aliveCheck.set(ALIVE_CHECK_MS, () => this.readReport());
    else this.aliveCheck.clear();
    if (report || before) this.tracker.setShowing('koreader', book ? 'book' : 'nothing');
  }

  /** KOReader can write a report and end before the daemon has read it. `run` is the one that the log has followed. */
  private takeLastReport(run: string | undefined, atStart: boolean): void {
    if (run === undefined) return;
    const last = this.parts.koreader.readLast();
    if (last?.run !== run) return;
    this.tellNewEntries(last, atStart);
    // A KOReader that was killed has not closed its book.
    const openPath = this.tracker.state.open?.book.path;
    const lastState = last.book?.path === openPath ? last.book : last.closed;
    if (atStart) this.closeStoredBook(undefined, lastState);
    else this.close(lastState);
  }

  private describe(): void {
    const { open } = this;
    if (!open) return;
    const told = { text: JSON.stringify(open.book), cover: this.parts.koreader.cover(open.book.path) };
    if (told.text === open.told?.text && told.cover === open.told.cover) return;
    open.told = told;
    this.tracker.describe(bookOf(open.book), told.cover);
    this.pause.set(UPDATE_EVERY_MS, () => this.describe());
  }

  /** `lastState` is the report's closed book, which has the last page even if the report with it was skipped. */
  private close(lastState: KoreaderBook | undefined): void {
    const { open } = this;
    if (!open) return;
    if (lastState?.path === open.book.path) open.book = lastState;
    this.describe();
    this.pause.clear();
    this.open = undefined;
    this.tellClosed(open.book.path);
  }

  private tellClosed(path: string): void {
    this.tracker.tell({ type: 'left', reader: 'koreader' });
    this.tracker.tell({ type: 'settled', path });
  }

  /** Ends the session of a book that was closed while the daemon did not run. */
  private closeStoredBook(current: KoreaderBook | undefined, lastState: KoreaderBook | undefined): void {
    const stored = this.tracker.state.open?.book;
    if (stored?.reader !== 'koreader' || stored.path === current?.path) return;
    if (lastState?.path === stored.path) this.tracker.tell({ type: 'described', book: bookOf(lastState) });
    this.tellClosed(stored.path);
  }

  /** What an unknown KOReader has done before the daemon's start may have been published by another release. */
  private tellNewEntries({ run, highlights, marked = [] }: KoreaderReport, atStart: boolean): void {
    const { tracker } = this;
    const stored = tracker.state.positions.koreader;
    const seen = stored?.run === run ? stored : { run, highlight: 0, marked: 0 };
    const newHighlights = highlights.filter(({ number }) => number > seen.highlight);
    const newMarks = marked.filter(({ number }) => number > seen.marked);
    if (seen === stored && newHighlights.length + newMarks.length === 0) return;

    const highlight = newHighlights.at(-1)?.number ?? seen.highlight;
    const koreader = { run, highlight, marked: newMarks.at(-1)?.number ?? seen.marked };
    tracker.tell({ type: 'positioned', positions: { koreader } });
    if (atStart && seen !== stored) return;
    for (const { number: _, path, title, pageLabel, ...rest } of newHighlights) {
      const passage = { ...namesOf({ path, title, authors: [] }), ...rest, page_label: pageLabel };
      tracker.tell({ type: 'highlighted', reader: 'koreader', path, passage });
    }
    // The finish is to have the position that the book has now.
    if (newMarks.length > 0) this.describe();
    for (const { number: _, ...book } of newMarks)
      if (isBookFile(book.path)) tracker.tell({ type: 'markedFinished', book });
    // A highlight that the settings forbid brings no write of its own, and must not look new after a restart.
    if (newHighlights.length > 0) void tracker.save();
  }
}
