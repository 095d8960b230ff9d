// What the reading log holds. All of it is plain JSON, and it is stored as it is.
import { sha256 } from '../common/hashes.js';
import type { Book } from '../kindle/books.js';
import type { EventId, Occurrence } from '../kindle/topics.js';
import type { ClippingsPosition } from './amazon/clippings.js';
import { DAY_MS, type Days } from './days.js';
import type { BookHistory } from './finishing.js';
import type { WallClock } from './wall-clock.js';

/** The books whose time and position are remembered. The one that was opened longest ago goes first. */
export const MAX_BOOKS = 500;
export const MAX_FINISHED_LISTED = 20;
/** The unfinished books of Amazon's reader that are checked for having been marked as read. */
export const MAX_UNFINISHED_PATHS = 20;
/** The quarters of an hour that can wait for a believable clock. */
export const MAX_UNDATED_QUARTERS = 500;
export const MAX_EVENTS = { count: 200, bytes: 256 * 1024, ageMs: 30 * DAY_MS };

/** A book event or a highlight that the broker has not confirmed. */
export interface StoredEvent {
  /** The book's path, where it is known. It is never published. */
  path?: string;
  occurrence: Occurrence;
  /** When it happened, on the scale of `WallClock.elapsedMs`. */
  at: number;
  /** It waits for the reader's data about the book, and later events wait behind it. */
  incomplete?: boolean;
  /** Given once, just before the event is first sent. */
  id?: EventId;
}

export interface FinishedBook {
  date?: string;
  /** In place of the date: the time by a clock that was doubted. */
  doubtedTime?: number;
  /** Absent for a book that was finished while books could not be named. */
  names?: { path: string; title: string; authors?: string[] };
  seconds: number;
}

/** How far each source of highlights and marks has been read. */
export interface SourcePositions {
  koreader?: { run: string; highlight: number; marked: number };
  clippings?: ClippingsPosition;
}

export interface LogState {
  totalMs: number;
  clock: WallClock;
  days: Days;
  /** Milliseconds that were read while the clock was doubted, by that clock's quarter of an hour. */
  undated: [unixMs: number, ms: number][];
  /** The book that was opened last comes last. */
  books: BookHistory[];
  booksFinished: number;
  finished: FinishedBook[];
  unfinishedPaths: string[];
  /** The book that is open, and the time read since its opening. */
  open?: { book: Book; ms: number };
  /** The book of the BOOK topics. It is null where they must be blanked, because their book is now ignored. */
  lastBook?: Book | null;
  events: StoredEvent[];
  /** This Kindle has reported a touch, so the lack of touches means something. */
  reportsTouches?: boolean;
  positions: SourcePositions;
}

export function emptyState(): LogState {
  return {
    totalMs: 0,
    clock: { elapsedMs: 0 },
    days: { ms: {}, earlierStreak: { length: 0 } },
    undated: [],
    books: [],
    booksFinished: 0,
    finished: [],
    unfinishedPaths: [],
    events: [],
    positions: {},
  };
}

let lastHashed: { path: string; id: string } | undefined;

/** The id of the open book is asked for at every page, so the last answer is kept. */
export function bookIdOf(path: string): string {
  if (path !== lastHashed?.path) lastHashed = { path, id: sha256(path).slice(0, 12) };
  return lastHashed.id;
}
