// Books: how appmgrd names one, and what the topics say about one.
import type { LipcValue } from '../lipc/binding.js';
import { READER_APP } from '../lipc/catalogue.js';
import { NO_VALUE } from './topics.js';

/** What either reader can tell of a book. */
export interface Metadata {
  path: string;
  /** From the book's metadata only: never made from the file's name. */
  title?: string;
  /** The authors, without narrators. The names are as the reader stores them, which may be "Last, First". */
  authors: string[];
  series?: string;
  seriesIndex?: number;
  language?: string;
}

export interface Book extends Metadata {
  reader: 'kindle' | 'koreader';
  key?: string;
  /** 0 to 100. */
  progress?: number;
  page?: number;
  pages?: number;
  /** The printed book's page, such as "17" or "iii". */
  pageLabel?: string;
  chapter?: string;
  minutesLeft?: number;
  chapterMinutesLeft?: number;
  /** The time read in this book, in all. */
  seconds?: number;
  /** From KOReader: the owner has tried to turn past the last page since the book was opened. */
  turnedPastEnd?: boolean;
  /** From Amazon's reader, where its database has the book: a ReadState, or another of Amazon's numbers. */
  readState?: number;
  /** A sample from Amazon's store. */
  sample?: boolean;
}

/** The numbers in Amazon's database that concern us. The library sets `Read` by itself, long after the reading. */
export const ReadState = { Unset: 0, MarkedRead: 1, EndReached: 2, Read: 4 } as const;

/** What the owner allows to be said about books, and how reading is timed. */
export interface ReadingSettings {
  /** Whether books may be named at all. */
  details: boolean;
  highlights: boolean;
  /** A stretch with no touch or page turn counts for this long at most. With 0, all of it counts. */
  idleMinutes: number;
  /** Folders and file patterns that are never named, timed or finished. */
  ignore: string[];
  /** Without one, days follow the Kindle's own zone. */
  timeZone?: string;
}

export const MAX_COVER_BYTES = 256 * 1024;
/** Amazon's placeholder has 961 bytes, and a real cover 40 kB or more. */
const MIN_COVER_BYTES = 2048;
const MAX_URI_LENGTH = 4096;
/** Scriptlets, Kindlets and the jailbreak's own files stand in the library like books. */
const PROGRAM = /\.(sh|azw2|kual|jar|bin|run_hotfix)$|\/$/i;
const PICTURE = /\.(jpe?g|png|gif|bmp|webp|tiff?|svg|jp2|jxr|p[abgnp]m)$/i;
/** The file in which Amazon's reader collects highlights. */
const CLIPPINGS = /\/My Clippings\.txt$/i;
const ASIN = /[-_ ](asin_)?(B\d[\dA-Z]{8}|[\dA-Z]{32})([-_](type_)?[A-Z]{4}(-v_\d+)?)?$/;

/** False for the files that a reader opens and nobody would call a book. */
export function isBookFile(path: string): boolean {
  return ![PROGRAM, PICTURE, CLIPPINGS].some((pattern) => pattern.test(path));
}

/** Decodes each row of escapes by itself, so that a % that is no escape stays as it is. */
function unescaped(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/** Gives the path of the book that a `file://` URI or a URI of the reader app names, if there is one in the text. */
export function bookInUri(text: string): string | undefined {
  const [, scheme, path, query = ''] =
    /(file:\/\/|app:\/\/[\w.]+)(\/[^?#]*)?(\?.*)?/s.exec(text.trim()) ?? [];
  if (text.length > MAX_URI_LENGTH || (scheme !== 'file://' && scheme !== `app://${READER_APP}`))
    return undefined;
  const found = unescaped(path ?? /[?&]path=([^&]*)/.exec(query)?.[1] ?? '');
  return found === '' || PROGRAM.test(found) ? undefined : found;
}

/**
 * Gives the path of the book that a `historyChange` event leads to. It gives null if the event leads to something
 * else, and undefined if that cannot be told.
 */
export function bookInHistory(params: readonly LipcValue[]): string | null | undefined {
  const [from, to] = params;
  if (typeof from === 'string' && typeof to === 'string' && to.includes('://')) {
    return (
      bookInUri(to) ?? (to.startsWith(`app://${READER_APP}`) && !to.includes('/mnt/') ? undefined : null)
    );
  }
  // The order of the parameters was captured on one firmware only. For any other shape, each one is searched for a
  // book.
  return params
    .map((param) => (param === from && to === '' ? undefined : bookInUri(String(param))))
    .find(Boolean);
}

export function isCover(bytes: Buffer): boolean {
  return bytes.length >= MIN_COVER_BYTES && bytes.readUInt16BE() === 0xffd8;
}

/** Gives the fields that name a book in BOOK_INFO and in events. A book with no title gets one from its file's name. */
export function namesOf({ path, title, authors }: Metadata): {
  title: string;
  authors?: string[];
  file: string;
} {
  const file = path.slice(path.lastIndexOf('/') + 1) || NO_VALUE;
  const stem = file.replace(/(\.fb2)?\.[a-z\d]{2,7}$/i, '');
  return {
    title: title ?? (stem.replace(ASIN, '').trim() || file),
    authors: authors.length > 0 ? authors : undefined,
    file,
  };
}

export function progressOf({ progress }: Book): number | undefined {
  return progress && Math.round(progress * 10) / 10;
}

/** The text topics of a book. Without one, they all say that they have no value. */
export function payloadsOf(book: Book | undefined): Record<string, string> {
  const names = book && namesOf(book);
  const progress = book && progressOf(book);
  const info = book && {
    title: names?.title,
    authors: names?.authors,
    series: book.series,
    series_index: book.seriesIndex,
    language: book.language,
    key: book.key,
    file: names?.file,
    progress,
    page: book.page,
    pages: book.pages,
    page_label: book.pageLabel,
    chapter: book.chapter,
    minutes_left: book.minutesLeft,
    chapter_minutes_left: book.chapterMinutesLeft,
    seconds: book.seconds,
    reader: book.reader,
  };
  return {
    BOOK_FILE: names?.file ?? NO_VALUE,
    BOOK_TITLE: names?.title ?? NO_VALUE,
    BOOK_AUTHOR: names?.authors?.join(' & ') ?? NO_VALUE,
    BOOK_PROGRESS: String(progress ?? NO_VALUE),
    BOOK_INFO: JSON.stringify(info ?? {}),
  };
}
