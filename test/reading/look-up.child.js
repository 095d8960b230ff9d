// look-up.child.js DATABASE PATH KEY: prints what each kind of look-up gives, and what the addon offers.

import { BookDatabase } from '../../src/reading/amazon/book-database.ts';
import { loadSqlite } from '../../src/sqlite/binding.ts';

const [file, path, key] = process.argv.slice(2);
const database = new BookDatabase(file);
void Promise.all([database.byPath(path), database.byKey(key), database.latest()]).then((records) =>
  console.log(JSON.stringify({ records, offers: Object.keys(loadSqlite()) })),
);
