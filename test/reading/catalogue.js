import { execFileSync } from 'node:child_process';
import { BookDatabase } from '../../src/reading/amazon/book-database.ts';
import { SimulatedLibrary } from '../../src/simulator/library.ts';
import { scratch } from '../support/process.js';

export const at = (file) => `/mnt/us/documents/${file}`;

export const WHALE = {
  file: "Ahab's 100% Whale? 鯨.azw3",
  title: 'Moby-Dick; or, "The Whale" 🐋',
  authors: ['Melville, Herman', 'Émile Ōe'],
  series: 'Sea Tales',
  seriesIndex: 2.5,
  language: 'en',
  key: 'B000000001',
  percent: 7.0787377,
  cover: Buffer.from('cover'),
  lastAccess: 1000,
};

export const WHALE_ROW = {
  path: at(WHALE.file),
  title: WHALE.title,
  authors: WHALE.authors,
  series: 'Sea Tales',
  seriesIndex: 2.5,
  language: 'en',
  key: 'B000000001',
  percent: 7.0787377,
  readState: 0,
  sample: false,
  thumbnail: '/mnt/us/system/thumbnails/thumbnail_B000000001_EBOK_portrait.jpg',
  isBook: true,
};

/** The sqlite3 command lacks Amazon's collation, so it cannot write to a table that has this index. */
export const WITHOUT_ICU_INDEX = 'DROP INDEX IF EXISTS EntriesLastAccessIndex;';

/** A simulated library with these books. `sql` changes it through Debian's sqlite3. */
export function catalogue(books = [WHALE], root = scratch()) {
  const library = new SimulatedLibrary(root);
  library.addMany(books);
  const { path } = library;
  const sql = (text) =>
    execFileSync('sqlite3', ['-bail', path], {
      input: `PRAGMA synchronous = OFF; ${WITHOUT_ICU_INDEX} ${text}`,
      encoding: 'utf8',
    });
  return { library, path, sql, database: new BookDatabase(path) };
}
