// What a look-up in the book database costs, in a small library and in a huge one.

import { BookDatabase } from '../../src/reading/amazon/book-database.js';
import { SimulatedLibrary } from '../../src/simulator/library.js';
import { scratch } from './processes.js';
import { median } from './rig.js';

const BOOKS_PER_SERIES = 6;

/** Median milliseconds. */
export interface LookUpTimes {
  among100: number;
  among10k: number;
}

/** Five books in six are in a series, as in the one real catalogue that we have seen. */
function stock(size: number): (round: number, inSeries: boolean) => Promise<number> {
  const books = Array.from({ length: size }, (_, index) => ({
    file: `Book ${index} - Author ${index % 500}.azw3`,
    title: `Book ${index}`,
    authors: [`Author ${index % 500}`],
    key: `B0${String((index * 7919) % 100_003).padStart(8, '0')}`,
    percent: index % 100,
    series: index % 6 === 5 ? undefined : `Series ${Math.floor(index / BOOKS_PER_SERIES)}`,
    seriesIndex: (index % BOOKS_PER_SERIES) + 1,
  }));
  const library = new SimulatedLibrary(scratch('library'));
  library.addMany(books);
  const database = new BookDatabase(library.path);
  const members = books.filter(({ series }) => series);
  const loners = books.filter(({ series }) => !series);
  return async (round, inSeries) => {
    const choice = inSeries ? members : loners;
    const book = choice[(round * 3571) % choice.length] as (typeof books)[number];
    library.update(book.file, { lastAccess: round });
    const started = performance.now();
    const found = await database.byPath(`/mnt/us/documents/${book.file}`);
    const ms = performance.now() - started;
    if (found?.title !== book.title || found.series !== book.series) throw new Error(`${book.file} is wrong`);
    return ms;
  };
}

/**
 * Times look-ups by path. Each is of another book, and follows a commit, as on a Kindle. A book in no series is
 * the worst case: no index leads from a book to its series, so every membership is looked at.
 */
export async function lookUpTimes(rounds = 500): Promise<{ inSeries: LookUpTimes; inNone: LookUpTimes }> {
  const [small, huge] = [stock(100), stock(10_000)];
  const measure = async (inSeries: boolean): Promise<LookUpTimes> => {
    const times = { small: [] as number[], huge: [] as number[] };
    for (let round = 0; round < rounds; round++) {
      times.small.push(await small(round, inSeries));
      times.huge.push(await huge(round, inSeries));
    }
    return { among100: median(times.small), among10k: median(times.huge) };
  };
  return { inSeries: await measure(true), inNone: await measure(false) };
}
