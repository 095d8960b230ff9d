// The simulated Kindle's books: a real SQLite catalogue, written as Amazon's is, and the covers beside it.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { loadSqlite, type Value } from '../sqlite/binding.js';
import { SCHEMA } from './library-schema.js';

export { coverJpeg, placeholderJpeg } from './covers.js';

export interface SimulatedBook {
  /** A name under /mnt/us/documents. */
  file: string;
  title?: string;
  authors?: string[];
  series?: string;
  seriesIndex?: number;
  language?: string;
  /** Without one, the book is a personal document, keyed by its path. */
  key?: string;
  percent?: number;
  mimeType?: string;
  /** A sample from the store. */
  sample?: boolean;
  cover?: Uint8Array;
  /** Unix seconds. The default is the present, since indexing sets it. */
  lastAccess?: number;
}

/** What is left out stays as it is. */
export interface BookChange {
  percent?: number | null;
  readState?: number | null;
  lastAccess?: number | null;
}

type Row = Record<string, Value | undefined>;

const pathOf = (file: string): string => `/mnt/us/documents/${file}`;
const sha1 = (text: string): string => createHash('sha1').update(text).digest('hex');

function literal(value: Value | undefined): string {
  return typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value ?? 'NULL');
}

function put(table: string, row: Row): string {
  return `REPLACE INTO ${table} (${Object.keys(row)}) VALUES (${Object.values(row).map(literal)});`;
}

/** The columns that a book and a series share. */
function entry(identity: string, title: string | undefined, authors: string[]): Row {
  const name = (display: string): object => ({ display, collation: display, pronunciation: display });
  return {
    p_uuid: sha1(identity).replace(/(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5'),
    p_titles_0_nominal: title,
    p_titles_0_collation: title,
    j_titles: JSON.stringify(title === undefined ? [] : [name(title)]),
    p_credits_0_name_collation: authors[0],
    j_credits: JSON.stringify(authors.map((author) => ({ name: name(author), kind: 'Author' }))),
    p_creditCount: authors.length,
    p_isVisibleInHome: 1,
  };
}

function joinSeries(key: string, series: string, index: number | undefined): string {
  const seriesKey = `B0${sha1(series).slice(0, 8).toUpperCase()}`;
  const id = `urn:collection:1:asin-${seriesKey}`;
  const own = put('Entries', {
    ...entry(id, series, []),
    p_type: 'Entry:Item:Series',
    p_mimeType: 'application/x-kindle-series',
    p_isArchived: 1,
    p_cdeType: 'series',
    p_cdeKey: seriesKey,
    p_cdeGroup: id,
  });
  const membership = put('Series', {
    d_seriesId: id,
    d_itemCdeKey: key,
    d_itemPosition: index === undefined ? null : index - 1,
    d_itemPositionLabel: index?.toString(),
    d_itemType: 'Entry:Item',
    d_seriesOrderType: index === undefined ? 'unordered' : 'ordered',
  });
  return own + membership;
}

/** Each call is one commit, with a journal that comes and goes. Paths in the catalogue lack the root. */
export class SimulatedLibrary {
  /** The catalogue's file. */
  readonly path: string;
  #closed = false;

  /** A catalogue that is already under `root` is kept. */
  constructor(readonly root: string) {
    this.path = join(root, 'var/local/cc.db');
    mkdirSync(dirname(this.path), { recursive: true });
    if (!existsSync(this.path)) this.#commit(SCHEMA);
  }

  /** Replaces an earlier book of that file name. */
  add(book: SimulatedBook): void {
    this.addMany([book]);
  }

  addMany(books: SimulatedBook[]): void {
    const statements = books.map((book) => this.#statementsFor(book));
    this.#commit(statements.join(''));
  }

  update(file: string, { percent, readState, lastAccess }: BookChange): void {
    const changes = Object.entries({
      p_percentFinished: percent,
      p_readState: readState,
      p_lastAccess: lastAccess,
    })
      .filter(([, value]) => value !== undefined)
      .map(([column, value]) => `${column} = ${literal(value)}`);
    if (changes.length === 0) return;
    if (this.#commit(`UPDATE Entries SET ${changes} WHERE p_location = ${literal(pathOf(file))};`) === 0)
      throw new Error(`The simulated library has no ${file}. Add it first.`);
  }

  /** Ends all writing. The files stay. */
  close(): void {
    this.#closed = true;
  }

  /** Stores the cover, and gives the statements for the rest. */
  #statementsFor({ file, title, authors = [], series, seriesIndex, cover, ...book }: SimulatedBook): string {
    const key = book.key ?? `*${sha1(pathOf(file))}`;
    const type = book.sample ? 'EBSP' : book.key === undefined ? 'PDOC' : 'EBOK';
    const thumbnail = `/mnt/us/system/thumbnails/thumbnail_${key}_${type}_portrait.jpg`;
    if (cover) {
      mkdirSync(dirname(join(this.root, thumbnail)), { recursive: true });
      writeFileSync(join(this.root, thumbnail), cover);
    }
    const own = put('Entries', {
      ...entry(pathOf(file), title, authors),
      p_type: 'Entry:Item',
      p_location: pathOf(file),
      p_lastAccess: book.lastAccess ?? Math.floor(Date.now() / 1000),
      p_isArchived: 0,
      p_languages_0: book.language,
      p_mimeType: book.mimeType ?? 'application/x-mobi8-ebook',
      p_thumbnail: cover && thumbnail,
      p_cdeKey: key,
      p_cdeType: type,
      p_percentFinished: book.percent,
      p_seriesState: series === undefined ? 1 : 0,
    });
    return series === undefined ? own : own + joinSeries(key, series, seriesIndex);
  }

  #commit(statements: string): number {
    if (this.#closed) throw new Error('The simulated library is closed.');
    // Nothing here has to outlive a power cut, so no commit waits for the disk.
    const settings = 'PRAGMA page_size = 4096; PRAGMA cache_size = 2000; PRAGMA synchronous = OFF;';
    return loadSqlite().write(this.path, `${settings} BEGIN; ${statements} COMMIT;`);
  }
}
