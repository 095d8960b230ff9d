// When a book counts as finished. These functions change only the history that they are given.
import { type Book, ReadState } from '../kindle/books.js';

/** A position in a book, and the time that had been read in that book when it was seen. */
interface Place {
  percent: number;
  ms: number;
}

/** What the log remembers of one file. */
export interface BookHistory {
  /** A short hash of the path. */
  id: string;
  /** The time read in all. */
  ms: number;
  /** The reader's last percent. It is absent until the book has been seen with its data. */
  percent?: number;
  /** Amazon's last read state. */
  readState?: number;
  /** Where the present pass through the book began. */
  start?: Place;
  /** The last position that was not a jump to the end notes. */
  place?: Place;
  /** The present pass has ended. */
  finished?: boolean;
  /** How long the last finished pass took. It is 0 if that pass was not watched, and absent if there was none. */
  lastPassMs?: number;
}

/** Amazon's reader stops short of 100: a finished book has shown 98.9. */
const NEAR_END_PERCENT = 98.5;
/** A step of this size to the end needs no time to be believed. */
const SMALL_STEP_PERCENT = 5;
/** No book is read faster than this, which is a whole one in 100 seconds. */
const FASTEST_MS_PER_PERCENT = 1000;
/** Going this many times as fast as before is skipping, not reading. */
const SKIPPING_FACTOR = 5;
/** Amazon's reader tells the position only after a sitting, so going back this far counts as starting again. */
const RESTART_PERCENT = 33;
/** The least time for a second pass, where the first one was not watched. */
const UNWATCHED_PASS_MS = 120_000;

function isOnLastPage({ page, pages, progress }: Book): boolean {
  return page !== undefined && pages !== undefined ? page >= pages : progress === 100;
}

function isMarkedRead(readState: number | undefined): boolean {
  return (
    readState === ReadState.MarkedRead || readState === ReadState.EndReached || readState === ReadState.Read
  );
}

function passMs({ ms, start }: BookHistory): number {
  return ms - (start?.ms ?? 0);
}

/** Whether enough time was read since the last place to have come this far. */
function wasReadUpTo(percent: number, start: Place, place: Place, ms: number): boolean {
  const covered = place.percent - start.percent;
  const msPerPercent = covered >= SMALL_STEP_PERCENT ? (place.ms - start.ms) / covered : 0;
  const step = percent - place.percent;
  const neededMs = step * Math.max(FASTEST_MS_PER_PERCENT, msPerPercent / SKIPPING_FACTOR);
  return step <= SMALL_STEP_PERCENT || ms - place.ms >= neededMs;
}

/** Ends the present pass, and gives whether that is a new finish. A look back at the first pages is not one. */
export function finish(history: BookHistory): boolean {
  const { finished, lastPassMs } = history;
  if (finished) return false;
  history.finished = true;
  const neededMs = lastPassMs === 0 ? UNWATCHED_PASS_MS : (lastPassMs ?? 0) / SKIPPING_FACTOR;
  if (passMs(history) < neededMs) return false;
  history.lastPassMs = passMs(history);
  return true;
}

/** Notes a book that was finished while nobody watched. */
export function markFinishedEarlier(history: BookHistory): void {
  history.finished = true;
  history.lastPassMs ??= 0;
}

/** Follows the position. Gives whether Amazon's reader has been read up to the end. */
function moveTo(history: BookHistory, book: Book, percent: number): boolean {
  const here = { percent, ms: history.ms };
  const { start = here, place = here } = history;
  const wentBack = percent <= RESTART_PERCENT && (history.percent ?? 100) > RESTART_PERCENT;
  if (history.finished && wentBack) {
    Object.assign(history, { finished: false, start: { percent, ms: place.ms }, place: here });
    return false;
  }
  const nearEnd = book.reader === 'kindle' && percent >= NEAR_END_PERCENT;
  if (nearEnd && !isOnLastPage(book) && !wasReadUpTo(percent, start, place, history.ms)) return false;
  Object.assign(history, { start: { ...start, percent: Math.min(start.percent, percent) }, place: here });
  return nearEnd;
}

/**
 * Takes in what a reader now says of a book, and gives whether that finishes it. `justOpened` is true in the seconds
 * in which Amazon's reader writes the book's row because of the opening.
 */
export function observe(history: BookHistory, book: Book, justOpened: boolean): boolean {
  // A row of Amazon's database has no percent until its book has been opened.
  const percent = book.progress ?? (book.readState === undefined ? history.percent : 0);
  if (book.sample || percent === undefined) return false;
  const before = { ...history };
  const readToEnd = percent !== before.percent && moveTo(history, book, percent);
  history.percent = percent;
  history.readState = book.readState ?? before.readState;

  const changedTo = (readState: number): boolean =>
    book.readState === readState && before.readState !== readState;
  // KOReader's flag stays up until the book is closed, so in a second pass it needs the last page as well.
  const turnedPastEnd = book.turnedPastEnd && (before.lastPassMs === undefined || isOnLastPage(book));
  const atEnd = readToEnd || turnedPastEnd || changedTo(ReadState.EndReached);
  if (before.percent === undefined) {
    const saysEnd = atEnd || (book.reader === 'kindle' && percent >= NEAR_END_PERCENT);
    if (saysEnd && percent > RESTART_PERCENT) markFinishedEarlier(history);
    return false;
  }
  // Some firmware may use the number of "marked as read" for "started". It would set it at a book's first opening.
  const wasUnmarked = before.readState !== undefined && !isMarkedRead(before.readState);
  const marked = changedTo(ReadState.MarkedRead) && wasUnmarked && before.percent > 0 && !justOpened;
  return (atEnd || marked) && finish(history);
}

/** Gives whether closing a book in KOReader finishes it. One that was never seen on an earlier page is not. */
export function observeClosing(history: BookHistory, book: Book): boolean {
  const cameFromEarlier = (history.start?.percent ?? 100) < 100;
  return book.reader === 'koreader' && isOnLastPage(book) && cameFromEarlier && finish(history);
}
