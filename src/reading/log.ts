import type { TimeZone } from '../common/time-zone.js';
import { type Book, namesOf, type ReadingSettings } from '../kindle/books.js';
import type { EventId, Occurrence } from '../kindle/topics.js';
import { fileTime, followClock, resumeCalendar } from './calendar.js';
import { dateOf } from './days.js';
import type { Fact, Moment, Reader } from './facts.js';
import { type BookHistory, finish, observe, observeClosing } from './finishing.js';
import { isIgnored } from './ignore.js';
import {
  bookIdOf,
  type LogState,
  MAX_BOOKS,
  MAX_FINISHED_LISTED,
  MAX_UNFINISHED_PATHS,
  type StoredEvent,
} from './log-state.js';
import { fieldsOf, isAllowed, withinLimits } from './stored-events.js';

/** Amazon's reader has written a book's row by this time after its opening. */
const JUST_OPENED_MS = 10_000;

const wholeSeconds = (ms: number): number => Math.floor(ms / 1000);

/**
 * The one owner of what was read, for how long, on which day, and what was finished. It is a pure state machine: it is
 * told the facts and the time, and it has no timer, file or listener. All that must outlast a restart is in `state`.
 */
export class ReadingLog {
  /** Rises with each change that is worth storing. */
  revision = 0;
  private reading = false;
  private lastActiveAt = 0;
  /** The history of the open book. It is absent while that book is ignored. */
  private openHistory: BookHistory | undefined;

  /** `state` is as it was stored, at any moment of an earlier start. */
  constructor(
    readonly state: LogState,
    private settings: ReadingSettings,
    private readonly zone: TimeZone,
    private now: Moment,
  ) {
    resumeCalendar(state, now.unixMs);
    for (const event of state.events) event.incomplete = undefined;
    this.configure(settings, now);
  }

  /** Takes out of the state whatever the settings now forbid. Gives the events that must no longer be sent. */
  configure(settings: ReadingSettings, now: Moment): StoredEvent[] {
    const { state } = this;
    this.advance(now);
    const before = JSON.stringify([state.events, state.lastBook, state.positions]);
    this.settings = settings;
    const forbidden = state.events.filter((event) => !isAllowed(event, settings));
    state.events = state.events.filter((event) => !forbidden.includes(event));
    if (!settings.details) for (const { occurrence } of state.events) occurrence.names = undefined;
    if (state.lastBook && this.ignores(state.lastBook.path)) state.lastBook = null;
    // Otherwise, what is highlighted meanwhile would be published when highlights are switched on again.
    if (!(settings.details && settings.highlights)) state.positions.clippings = undefined;
    this.openHistory = state.open && this.historyOf(state.open.book.path);
    if (before !== JSON.stringify([state.events, state.lastBook, state.positions])) this.revision++;
    return forbidden;
  }

  apply(fact: Fact, now: Moment): void {
    this.advance(now);
    switch (fact.type) {
      case 'tick':
        return;
      case 'reading':
        this.reading = fact.on;
        this.lastActiveAt = now.awakeMs;
        return;
      case 'touched':
        this.state.reportsTouches ||= fact.reader === 'kindle';
        this.lastActiveAt = now.awakeMs;
        return;
      case 'opened':
        this.open(fact.reader, fact.path, fact.beforeStart);
        break;
      case 'described':
        if (!this.describe(fact.book)) return;
        break;
      case 'left':
        if (this.state.open?.book.reader === fact.reader) this.close(true);
        break;
      case 'settled':
        for (const event of this.incompleteEventsOf(fact.path)) event.incomplete = undefined;
        break;
      case 'notABook':
        this.forget(fact.path);
        break;
      case 'markedFinished': {
        const history = this.historyOf(fact.book.path);
        const progress = history?.percent;
        if (history && finish(history))
          this.countFinished({ ...fact.book, reader: 'koreader', progress }, history);
        break;
      }
      case 'highlighted':
        this.addEvent(fact.path, { event_type: 'highlight', reader: fact.reader, names: fact.passage });
        break;
      case 'positioned':
        Object.assign(this.state.positions, fact.positions);
        break;
      case 'eventDone':
        this.state.events = this.state.events.filter((event) => event !== fact.event);
        break;
    }
    this.revision++;
  }

  /** Gives an id to each event that is ready to be sent for the first time, and gives those events in order. */
  numberEvents(nextId: () => EventId): StoredEvent[] {
    const numbered: StoredEvent[] = [];
    for (const event of this.state.events) {
      if (event.incomplete) break;
      if (event.id) continue;
      event.id = nextId();
      numbered.push(event);
      this.revision++;
    }
    return numbered;
  }

  /** Drops the oldest events that exceed the limits, and gives how many they were. */
  trimEvents(): number {
    const { state } = this;
    const count = state.events.length;
    state.events = withinLimits(state.events, state.clock.elapsedMs);
    if (state.events.length < count) this.revision++;
    return count - state.events.length;
  }

  /** Counts the time since the last call. */
  private advance(now: Moment): void {
    const { state, openHistory, zone } = this;
    const since = this.now;
    this.now = now;
    if (followClock(state, now.unixMs, now.runningMs - since.runningMs, zone)) this.revision++;
    const end = Math.min(now.awakeMs, this.lastActiveAt + this.idleLimitMs());
    const ms = end - since.awakeMs;
    if (!this.reading || ms <= 0 || (state.open && !openHistory)) return;

    if (wholeSeconds(state.totalMs + ms) > wholeSeconds(state.totalMs)) this.revision++;
    state.totalMs += ms;
    if (state.open) state.open.ms += ms;
    if (openHistory) openHistory.ms += ms;
    fileTime(state, now.unixMs - (now.awakeMs - end), ms, zone);
  }

  private idleLimitMs(): number {
    const { open, reportsTouches } = this.state;
    const knowsIdleness = reportsTouches || open?.book.reader === 'koreader';
    return (knowsIdleness && this.settings.idleMinutes * 60_000) || Infinity;
  }

  private ignores(path: string): boolean {
    return isIgnored(path, this.settings.ignore);
  }

  /** Makes one if need be, and makes it the newest. An ignored book has none. */
  private historyOf(path: string): BookHistory | undefined {
    if (this.ignores(path)) return undefined;
    const { books } = this.state;
    const id = bookIdOf(path);
    const index = books.findLastIndex((history) => history.id === id);
    const [history = { id, ms: 0 }] = index < 0 ? [] : books.splice(index, 1);
    if (books.push(history) > MAX_BOOKS) books.shift();
    return history;
  }

  private open(reader: Reader, path: string, beforeStart: boolean): void {
    const { state } = this;
    if (beforeStart && state.open?.book.reader === reader && state.open.book.path === path) return;
    this.close(false);
    const book: Book = { reader, path, authors: [] };
    state.open = { book, ms: 0 };
    this.openHistory = this.historyOf(path);
    this.lastActiveAt = this.now.awakeMs;
    if (!beforeStart)
      this.addEvent(path, { event_type: 'book_opened', ...fieldsOf(book, this.settings) }, true);
  }

  /** With `moreToCome`, the reader may yet tell where the book was left. */
  private close(moreToCome: boolean): void {
    const { state, openHistory } = this;
    if (!state.open) return;
    const { book, ms } = state.open;
    if (openHistory && observeClosing(openHistory, book)) this.countFinished(book, openHistory);
    const fields = { ...fieldsOf(book, this.settings), seconds: Math.round(ms / 1000) };
    this.addEvent(book.path, { event_type: 'book_closed', ...fields }, moreToCome);
    state.open = undefined;
    this.openHistory = undefined;
  }

  /** Gives whether that has told anything new. */
  private describe(book: Book): boolean {
    const { state } = this;
    const { path } = book;
    const history = this.historyOf(path);
    if (!history) return false;
    const before = JSON.stringify([history, state.lastBook]);
    const open =
      state.open?.book.path === path && state.open.book.reader === book.reader ? state.open : undefined;
    if (open) open.book = book;

    const newestOpening = state.events.findLast(({ occurrence }) => occurrence.event_type === 'book_opened');
    const wasOpenedLast = newestOpening?.incomplete && newestOpening.path === path;
    const isShown = state.lastBook?.path === path && state.lastBook.reader === book.reader;
    if (open || wasOpenedLast || isShown) state.lastBook = book;
    for (const event of this.incompleteEventsOf(path)) {
      Object.assign(event.occurrence, fieldsOf(book, this.settings));
      if (event.occurrence.event_type === 'book_opened') event.incomplete = undefined;
    }

    if (observe(history, book, open !== undefined && open.ms < JUST_OPENED_MS))
      this.countFinished(book, history);
    if (book.readState !== undefined) this.listIfUnfinished(book, history);
    return before !== JSON.stringify([history, state.lastBook]);
  }

  private listIfUnfinished({ path, sample }: Book, history: BookHistory): void {
    const { state } = this;
    const others = state.unfinishedPaths.filter((other) => other !== path);
    state.unfinishedPaths =
      history.finished || sample ? others : [...others, path].slice(-MAX_UNFINISHED_PATHS);
  }

  private forget(path: string): void {
    const { state } = this;
    const unsent = this.incompleteEventsOf(path);
    const id = bookIdOf(path);
    state.events = state.events.filter((event) => !unsent.includes(event));
    state.books = state.books.filter((history) => history.id !== id);
    if (state.lastBook?.path === path) state.lastBook = null;
    if (state.open?.book.path !== path) return;
    state.open = undefined;
    this.openHistory = undefined;
  }

  private countFinished(book: Book, history: BookHistory): void {
    const { state, settings, now } = this;
    const { title, authors } = namesOf(book);
    state.booksFinished++;
    state.finished.push({
      ...(state.clock.doubt ? { doubtedTime: now.unixMs } : { date: dateOf(now.unixMs, this.zone) }),
      names: settings.details ? { path: book.path, title, authors } : undefined,
      seconds: wholeSeconds(history.lastPassMs ?? 0),
    });
    state.finished = state.finished.slice(-MAX_FINISHED_LISTED);
    this.addEvent(book.path, { event_type: 'book_finished', ...fieldsOf(book, settings) });
  }

  private incompleteEventsOf(path: string): StoredEvent[] {
    return this.state.events.filter((event) => event.incomplete && event.path === path);
  }

  private addEvent(path: string | undefined, occurrence: Occurrence, incomplete?: boolean): void {
    const event = { path, occurrence, at: this.state.clock.elapsedMs, incomplete: incomplete || undefined };
    if (isAllowed(event, this.settings)) this.state.events.push(event);
  }
}
