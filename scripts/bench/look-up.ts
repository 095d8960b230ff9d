// What a look-up in the book database costs, in a small library and in a huge one.
import { SimulatedLibrary } from '../../src/simulator/library.js';
import { BookDatabase } from '../../src/state/book-database.js';
import { scratch } from './processes.js';
import { median } from './rig.js';

const BOOKS_PER_SERIES = 6;

export interface LookUpTimes {
  among100: number;
  among10k: number;
}

/** Five books in six are in a series, as in the one real catalogue that we have seen. */
function stock(size: number): (round: number) => Promise<number> {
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
  return async (round) => {
    const book = books[(round * 3571) % size] as (typeof books)[number];
    library.update(book.file, { lastAccess: round });
    const started = performance.now();
    const found = await database.byPath(`/mnt/us/documents/${book.file}`);
    const ms = performance.now() - started;
    if (found?.title !== book.title || found.series !== book.series) throw new Error(`${book.file} is wrong`);
    return ms;
  };
}

/** Median milliseconds of a look-up by path. Each is of another book, and follows a commit, as on a Kindle. */
export async function lookUpTimes(rounds = 600): Promise<LookUpTimes> {
  const [small, huge] = [stock(100), stock(10_000)];
  const times = { small: [] as number[], huge: [] as number[] };
  for (let round = 0; round < rounds; round++) {
    times.small.push(await small(round));
    times.huge.push(await huge(round));
  }
  return { among100: median(times.small), among10k: median(times.huge) };
}
