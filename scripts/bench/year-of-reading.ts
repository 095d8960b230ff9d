import { Log } from '../../src/common/log.js';
import type { Book } from '../../src/kindle/books.js';
import { DAY_MS } from '../../src/reading/days.js';
import type { Fact, Moment } from '../../src/reading/facts.js';
import { ReadingLog } from '../../src/reading/log.js';
import { ReadingLogFiles } from '../../src/reading/log-files.js';
import { emptyState, MAX_BOOKS } from '../../src/reading/log-state.js';

const YEAR_MS = 365 * DAY_MS;
const SETTINGS = { details: true, highlights: false, idleMinutes: 0, ignore: [] };

/** Stores the log of a year that fills every list: two readings for each book that it can hold, half of them to the end. */
export async function storeYearOfReading(stateDir: string): Promise<void> {
  const start = Date.now() - YEAR_MS;
  let ms = 0;
  const moment = (): Moment => ({ awakeMs: ms, runningMs: ms, unixMs: start + ms });
  const log = new ReadingLog(emptyState(), SETTINGS, () => 0, moment());
  const tell = (...facts: Fact[]): void => {
    for (const fact of facts) log.apply(fact, moment());
  };
  const count = 2 * MAX_BOOKS;
  for (let number = 0; number < count; number++) {
    const title = `A book of the past year, number ${number}`;
    const path = `/mnt/us/documents/Downloads/Items01/${title}.kfx`;
    const book: Book = { reader: 'kindle', path, title, authors: ['Its Author'], readState: 0 };
    ms = Math.floor((number * YEAR_MS) / count);
    tell({ type: 'opened', reader: 'kindle', path, beforeStart: false });
    tell({ type: 'described', book: { ...book, progress: 1.2345678 } }, { type: 'reading', on: true });
    ms += 3_123_456;
    tell({ type: 'reading', on: false }, { type: 'left', reader: 'kindle' });
    tell({ type: 'described', book: { ...book, progress: number % 2 ? 100 : 45.678912 } });
    log.state.events = [];
  }
  await new ReadingLogFiles(stateDir, new Log()).write(log.state);
}
