import { addonPath, loadAddon } from '../common/addons.js';
import { messageOf } from '../common/errors.js';

/** A blob arrives as null. */
export type Value = string | number | null;

export interface Limits {
  rows: number;
  /** Of all texts together. */
  bytes: number;
  ms: number;
}

/** The `status` of a query that ran out of time. */
export const SQLITE_INTERRUPT = 9;

export interface SqliteBinding {
  /**
   * Opens the file, runs one statement in libuv's pool and closes the file. It takes no lock and ignores the
   * journal, so the rows may be torn: see snapshot.ts. A collation that SQLite lacks compares bytes, so do not
   * sort or search by such a column. Rejects, also beyond a limit, with SQLite's result code as `status`.
   */
  query(path: string, sql: string, parameters: string[], limits: Limits): Promise<Value[][]>;
  /** Runs statements as an ordinary writer, and counts the rows changed. The Kindle's build lacks it. */
  write(path: string, sql: string): number;
}

let binding: SqliteBinding | undefined;

/** Loads the addon at first use. */
export function loadSqlite(): SqliteBinding {
  try {
    binding ??= loadAddon<SqliteBinding>(addonPath('sqlite.node'));
  } catch (error) {
    throw new Error(
      `the SQLite addon did not load (${messageOf(error).split('\n')[0]}); install again, or in a checkout ` +
        'run "npm run build"',
      { cause: error },
    );
  }
  return binding;
}
