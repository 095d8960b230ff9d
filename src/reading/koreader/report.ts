// Parses the report that the KOReader plugin writes, and checks the type, range and length of each value in it.
import type { Metadata } from '../../kindle/books.js';
import { AUTHORS_BYTES, cleanLine, cleanText, MAX_AUTHORS, TEXT_BYTES } from '../clean-text.js';

export interface KoreaderBook extends Metadata {
  page?: number;
  pages?: number;
  chapter?: string;
  /** 0 to 100, with one decimal at most. */
  progress?: number;
  /** The printed book's page, such as "17" or "iii", while reference page numbers are on. */
  pageLabel?: string;
  minutesLeft?: number;
  chapterMinutesLeft?: number;
  /** Since the book was opened, the owner has tried to turn past the last page of its text. */
  finished: boolean;
}

export interface Highlight {
  /** Rises within one run. */
  number: number;
  path: string;
  title?: string;
  text: string;
  note?: string;
  chapter?: string;
  page?: number;
  pageLabel?: string;
}

/** A book that the owner has marked as finished, in the reader or in the file browser. */
export interface MarkedBook extends Metadata {
  /** Rises within one run. */
  number: number;
}

export interface KoreaderReport {
  /** Differs for each start of KOReader. */
  run: string;
  /** The book that is open. */
  book?: KoreaderBook;
  /** The book that was closed last, with its final position, which the daemon may not have read in time. */
  closed?: KoreaderBook;
  /** Oldest first. */
  highlights: Highlight[];
  /** Oldest first. */
  marked?: MarkedBook[];
  /** Rises when the owner touches the screen or turns a page. An earlier release's plugin leaves it out. */
  inputs?: number;
  nightMode?: boolean;
}

/** A report with its writer: a process id, and that process's start in clock ticks since boot. */
export interface SignedReport {
  pid: number;
  started: number;
  report: KoreaderReport;
}

/** More than the plugin writes with every field full and every character escaped. */
export const MAX_REPORT_BYTES = 256 * 1024;
export const MAX_HIGHLIGHTS = 8;
export const MAX_MARKED = 16;
const LABEL_BYTES = 64;
const PATH_BYTES = 1024;
const MAX_NUMBER = 1e9;

function numberIn(value: unknown, least: number, most: number): number | undefined {
  return typeof value === 'number' && value >= least && value <= most ? value : undefined;
}

function integerIn(value: unknown, least = 1, most: number = MAX_NUMBER): number | undefined {
  return Number.isInteger(value) ? numberIn(value, least, most) : undefined;
}

function members(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

/** The same object without its undefined members. */
function withoutUndefined<T extends object>(values: T): { [Key in keyof T]?: Exclude<T[Key], undefined> } {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as never;
}

/** A book's path as reports give it. */
export function parsePath(value: unknown): string | undefined {
  return cleanLine(value, PATH_BYTES);
}

function parseMetadata(raw: Record<string, unknown>): Metadata | undefined {
  const path = parsePath(raw.path);
  if (!path) return undefined;
  const names = cleanText(raw.authors, AUTHORS_BYTES)?.split('\n') ?? [];
  return {
    path,
    authors: names.flatMap((name) => cleanLine(name) ?? []).slice(0, MAX_AUTHORS),
    ...withoutUndefined({
      title: cleanLine(raw.title),
      series: cleanLine(raw.series),
      seriesIndex: numberIn(raw.seriesIndex, 0, MAX_NUMBER),
      language: cleanLine(raw.language),
    }),
  };
}

function parsePlace(raw: Record<string, unknown>): Pick<Highlight, 'chapter' | 'page' | 'pageLabel'> {
  return withoutUndefined({
    chapter: cleanLine(raw.chapter),
    page: integerIn(raw.page),
    pageLabel: cleanLine(raw.pageLabel, LABEL_BYTES),
  });
}

function parseBook(value: unknown): KoreaderBook | undefined {
  const raw = members(value);
  const metadata = parseMetadata(raw);
  if (!metadata) return undefined;
  const progress = numberIn(raw.progress, 0, 100);
  return {
    ...metadata,
    ...parsePlace(raw),
    finished: raw.finished === true,
    ...withoutUndefined({
      pages: integerIn(raw.pages),
      progress: progress && Math.round(progress * 10) / 10,
      minutesLeft: integerIn(raw.minutesLeft, 0),
      chapterMinutesLeft: integerIn(raw.chapterMinutesLeft, 0),
    }),
  };
}

function parseHighlight(raw: Record<string, unknown>): Omit<Highlight, 'number'> | undefined {
  const path = parsePath(raw.path);
  const text = cleanText(raw.text, TEXT_BYTES);
  if (!path || !text) return undefined;
  const rest = withoutUndefined({ title: cleanLine(raw.title), note: cleanText(raw.note, TEXT_BYTES) });
  return { path, text, ...rest, ...parsePlace(raw) };
}

/** The last `limit` items of a list, without those that are invalid or whose number does not rise. */
function parseNumbered<Item>(
  value: unknown,
  limit: number,
  parse: (raw: Record<string, unknown>) => Item | undefined,
): (Item & { number: number })[] {
  const items: (Item & { number: number })[] = [];
  for (const raw of Array.isArray(value) ? value.slice(-limit).map(members) : []) {
    const number = integerIn(raw.number, (items.at(-1)?.number ?? 0) + 1);
    const item = parse(raw);
    if (number && item) items.push({ number, ...item });
  }
  return items;
}

/** Undefined unless it is JSON that names its writer. A field of the wrong type or range counts as unknown. */
export function parseReport(text: string): SignedReport | undefined {
  let raw: Record<string, unknown>;
  try {
    raw = members(JSON.parse(text));
  } catch {
    return undefined;
  }
  const pid = integerIn(raw.pid);
  const started = integerIn(raw.started, 0, Number.MAX_SAFE_INTEGER);
  if (pid === undefined || started === undefined) return undefined;
  const marked = parseNumbered(raw.marked, MAX_MARKED, parseMetadata);
  const report = {
    run: `${pid}-${started}`,
    highlights: parseNumbered(raw.highlights, MAX_HIGHLIGHTS, parseHighlight),
    ...withoutUndefined({
      book: parseBook(raw.book),
      closed: parseBook(raw.closed),
      marked: marked.length > 0 ? marked : undefined,
      inputs: integerIn(raw.inputs, 0),
      nightMode: typeof raw.nightMode === 'boolean' ? raw.nightMode : undefined,
    }),
  };
  return { pid, started, report };
}
