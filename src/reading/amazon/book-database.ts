// Amazon's catalogue, /var/local/cc.db: what to ask it, and what its answers mean.
import { messageOf, systemCode } from '../../common/errors.js';
import { type Metadata, ReadState } from '../../kindle/books.js';
import { type Limits, loadSqlite, SQLITE_INTERRUPT, type Value } from '../../sqlite/binding.js';
import { OverlapError, readUndisturbed } from '../../sqlite/snapshot.js';

export interface BookRow extends Metadata {
  key?: string;
  /** 0 to 100. */
  percent?: number;
  /** One of Amazon's numbers; see ReadState. */
  readState: number;
  /** A sample from the store. */
  sample: boolean;
  /** The cover's path, as stored. */
  thumbnail?: string;
  /** False for scriptlets, KUAL and the like. */
  isBook: boolean;
}

export class BookDatabaseError extends Error {
  override readonly name = 'BookDatabaseError';

  /** The code `busy` means that the failure is temporary, and the look-up can be tried again. */
  constructor(
    readonly code: 'busy' | 'absent' | 'unusable',
    path: string,
    reason: string,
  ) {
    super(`Cannot read the book database ${path}: ${reason}.`);
  }
}

const LIMITS: Omit<Limits, 'rows'> = { bytes: 96 * 1024, ms: 2000 };
const MAX_WAITING = 128;
const MAX_AUTHORS = 16;
/** The longest text and the longest path, in characters. Longer ones are cut. */
const MAX = { text: 255, path: 4096 };
const MAX_CREDITS_BYTES = 32 * 1024;

/** Without one of these, the table is not the one we know. Any other column reads as NULL where it is missing. */
const REQUIRED_COLUMNS = ['p_location', 'p_titles_0_nominal'];

const text = (column: string, length = MAX.text): string => `substr(${column}, 1, ${length})`;

const IS_BOOK = `coalesce(p_mimeType, '') NOT IN ('text/x-shellscript', 'application/octet-stream')
  AND p_type IS NOT 'Entry:Item:Audible'`;
const ENTRY = `SELECT ${text('p_location', MAX.path)}, ${text('p_titles_0_nominal')},
  CAST(${text('CAST(j_credits AS BLOB)', MAX_CREDITS_BYTES)} AS TEXT), ${text('p_languages_0')},
  ${text('p_cdeKey')}, p_percentFinished, p_readState, ${text('p_thumbnail', MAX.path)}, ${IS_BOOK},
  p_cdeType IS 'EBSP' FROM Entries`;
// The unary plus stops SQLite from using the index on p_location, so that it uses the one on p_lastAccess.
const NEWEST_DOWNLOADED = "+p_location > '' ORDER BY p_lastAccess DESC LIMIT 1";

const BY_PATH = `${ENTRY} WHERE p_location = ?1 LIMIT 1`;
// No index starts with p_cdeKey. The inner query scans an index that contains it, which is far smaller than the table.
const BY_KEY = `${ENTRY} WHERE rowid IN (SELECT rowid FROM Entries WHERE p_cdeKey = ?1) AND ${NEWEST_DOWNLOADED}`;
const LATEST = `${ENTRY} WHERE p_lastAccess IS NOT NULL AND ${IS_BOOK} AND ${NEWEST_DOWNLOADED}`;

// The row of a series has no index on p_cdeGroup. It has one on p_cdeKey, which equals the end of the series' id.
const SERIES_ROW = `SELECT ${text('p_titles_0_nominal')} FROM Entries WHERE p_cdeGroup = d_seriesId`;
// No index leads from a book to its series. Fetching the label in a query of its own lets the search scan only the
// Series table's index.
const SERIES = `SELECT coalesce(
    (${SERIES_ROW} AND p_cdeType = 'series' AND p_cdeKey = substr(d_seriesId, instr(d_seriesId, 'asin-') + 5)),
    (${SERIES_ROW} AND p_type = 'Entry:Item:Series')) AS name,
    (SELECT ${text('d_itemPositionLabel')} FROM Series WHERE rowid = member.rowid)
  FROM Series AS member WHERE d_itemCdeKey = ?1 AND name IS NOT NULL LIMIT 1`;

async function rowsOf(file: string, sql: string, parameters: string[], rows: number): Promise<Value[][]> {
  try {
    return await loadSqlite().query(file, sql, parameters, { ...LIMITS, rows });
  } catch (error) {
    const missing = /^no such column: ([pjd]_\w+)$/.exec(messageOf(error))?.[1];
    if (!missing || REQUIRED_COLUMNS.includes(missing) || !sql.includes(missing)) throw error;
    return rowsOf(file, sql.replaceAll(missing, 'NULL'), parameters, rows);
  }
}

async function firstRow(file: string, sql: string, parameters: string[]): Promise<Value[] | undefined> {
  return (await rowsOf(file, sql, parameters, 1))[0];
}

function readStateOf(value: Value | undefined): number {
  return typeof value === 'number' ? value : ReadState.Unset;
}

function asText(value: unknown): string | undefined {
  return typeof value === 'string' && value.trim() !== '' ? value : undefined;
}

function authorsOf(credits: Value | undefined): string[] {
  try {
    return (JSON.parse(String(credits)) as ({ kind?: unknown; name?: { display?: unknown } } | null)[])
      .flatMap((credit) => (credit?.kind === 'Author' ? (asText(credit.name?.display) ?? []) : []))
      .slice(0, MAX_AUTHORS)
      .map((name) => [...name].slice(0, MAX.text).join(''));
  } catch {
    return [];
  }
}

async function seriesOf(file: string, key: string): Promise<Pick<BookRow, 'series' | 'seriesIndex'>> {
  const [name, label] =
    (await firstRow(file, SERIES, [key]).catch((error) => {
      if (messageOf(error) !== 'no such table: Series') throw error;
    })) ?? [];
  const index = /^\d{1,9}(\.\d+)?$/.test(String(label)) ? Number(label) : undefined;
  return asText(name) ? { series: asText(name), seriesIndex: index } : {};
}

async function readBook(file: string, sql: string, parameters: string[]): Promise<BookRow | undefined> {
  const row = await firstRow(file, sql, parameters);
  if (!row) return undefined;
  const [path, title, credits, language, storedKey, percent, readState, thumbnail, isBook, isSample] = row;
  const key = asText(storedKey);
  return {
    path: String(path),
    title: asText(title),
    authors: authorsOf(credits),
    ...(key && (await seriesOf(file, key))),
    language: asText(language),
    key,
    percent: typeof percent === 'number' && percent >= 0 && percent <= 100 ? percent : undefined,
    readState: readStateOf(readState),
    sample: isSample === 1,
    // A row with no cover may hold "0".
    thumbnail: asText(thumbnail === '0' ? null : thumbnail),
    isBook: isBook === 1,
  };
}

function explain(error: unknown, path: string): BookDatabaseError {
  if (error instanceof OverlapError) return new BookDatabaseError('busy', path, error.message);
  if ((error as { status?: number }).status === SQLITE_INTERRUPT)
    return new BookDatabaseError('busy', path, `a query took more than ${LIMITS.ms / 1000} s`);
  if (['ENOENT', 'ENOTDIR'].includes(systemCode(error)))
    return new BookDatabaseError('absent', path, 'it does not exist');
  return new BookDatabaseError('unusable', path, messageOf(error));
}

/** Each look-up opens and closes the file, and rejects only with a BookDatabaseError. None is retried. */
export class BookDatabase {
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(readonly path: string) {}

  byPath(path: string): Promise<BookRow | undefined> {
    return this.#lookUp((file) => readBook(file, BY_PATH, [path]));
  }

  /** Finds a downloaded book by Amazon's key. Of two copies, it gives the one that was opened last. */
  byKey(key: string): Promise<BookRow | undefined> {
    return this.#lookUp((file) => readBook(file, BY_KEY, [key]));
  }

  /** The downloaded book that was opened, or indexed, last. */
  latest(): Promise<BookRow | undefined> {
    return this.#lookUp((file) => readBook(file, LATEST, []));
  }

  /** The read state of each of these books that the database has, by path. */
  readStates(paths: string[]): Promise<Map<string, number>> {
    const sql = `SELECT p_location, p_readState FROM Entries WHERE p_location IN (${paths.map(() => '?')})`;
    return this.#lookUp(async (file) => {
      const rows = await rowsOf(file, sql, paths, paths.length);
      return new Map(rows.map(([path, readState]) => [String(path), readStateOf(readState)]));
    });
  }

  /** Runs the look-ups one at a time, so that a slow flash holds up only one of libuv's threads. */
  async #lookUp<T>(read: (file: string) => Promise<T>): Promise<T> {
    if (this.#waiting === MAX_WAITING)
      throw new BookDatabaseError('busy', this.path, 'too many look-ups are waiting');
    this.#waiting++;
    const result = this.#last.then(() => readUndisturbed(this.path, read));
    this.#last = result.catch(() => {});
    try {
      return await result;
    } catch (error) {
      throw explain(error, this.path);
    } finally {
      this.#waiting--;
    }
  }
}
