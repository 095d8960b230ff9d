import type { Book, ReadingSettings } from '../kindle/books.js';
import { DAY_MS } from '../reading/days.js';
import type { Fact, Moment } from '../reading/facts.js';
import { ReadingLog } from '../reading/log.js';
import { emptyState, type LogState } from '../reading/log-state.js';

const MINUTES_BY_DAY = [35, 52, 12, 41, 66, 28, 47];
const EVENING_MS = 20 * 3600_000;
const BOOK: Book = {
  reader: 'koreader',
  path: '/mnt/us/books/persuasion.epub',
  title: 'Persuasion',
  authors: ['Jane Austen'],
};

/** The log of a Kindle on which one book was read from start to end, in the seven days before `now`. */
export function pastWeek(now: number, settings: ReadingSettings): LogState {
  const start = Math.floor(now / DAY_MS - MINUTES_BY_DAY.length) * DAY_MS;
  let ms = 0;
  const moment = (): Moment => ({ awakeMs: ms, runningMs: ms, unixMs: start + ms });
  const log = new ReadingLog(emptyState(), settings, () => 0, moment());
  const tell = (...facts: Fact[]): void => {
    for (const fact of facts) log.apply(fact, moment());
  };
  const { reader, path } = BOOK;
  const pages = MINUTES_BY_DAY.reduce((sum, minutes) => sum + minutes);
  let page = 0;

  tell({ type: 'opened', reader, path, beforeStart: false });
  for (const [day, minutes] of MINUTES_BY_DAY.entries()) {
    ms = day * DAY_MS + EVENING_MS;
    tell({ type: 'reading', on: true });
    for (let minute = 0; minute < minutes; minute++) {
      tell(
        { type: 'touched', reader },
        { type: 'described', book: { ...BOOK, page: ++page, pages, progress: (100 * page) / pages } },
      );
      ms += 60_000;
    }
    tell({ type: 'reading', on: false });
  }
  tell({ type: 'left', reader }, { type: 'settled', path });
  // The broker had that week's events when they happened, and the demo starts with no book on show.
  return { ...log.state, events: [], lastBook: undefined };
}
