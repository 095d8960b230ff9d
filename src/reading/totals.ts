// The figures that are published. They are copied at each write, because only what is on the flash may be told.
import type { ReadingSettings } from '../kindle/books.js';
import { type Days, recentSeconds, streakOf } from './days.js';
import { isIgnored } from './ignore.js';
import type { FinishedBook, LogState } from './log-state.js';

export interface Totals {
  seconds: number;
  secondsByBookId: Map<string, number>;
  days: Days;
  booksFinished: number;
  finished: FinishedBook[];
}

export function totalsOf({ totalMs, books, days, booksFinished, finished }: LogState): Totals {
  return {
    seconds: Math.floor(totalMs / 1000),
    secondsByBookId: new Map(books.map(({ id, ms }) => [id, Math.floor(ms / 1000)])),
    days: { ...days, ms: { ...days.ms } },
    booksFinished,
    finished: finished.map((book) => ({ ...book })),
  };
}

/** The payload of READING_LOG. Without a believable date for `today`, no day counts as too old. */
export function readingLogOf(totals: Totals, today: string | undefined, settings: ReadingSettings): string {
  const { length, lastDay } = streakOf(totals.days);
  const listed = totals.finished.filter(({ names }) => !(names && isIgnored(names.path, settings.ignore)));
  return JSON.stringify({
    days: recentSeconds(totals.days, today),
    streak: length,
    last_day: lastDay,
    books_finished: totals.booksFinished,
    finished: listed.map(({ date, names, seconds }) => ({
      date,
      ...(settings.details && { title: names?.title, authors: names?.authors }),
      seconds,
    })),
  });
}
