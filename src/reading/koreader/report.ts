// The file that the KOReader plugin writes, as values that can be trusted.
import { NOT_PORTABLE } from '../../common/text.js';
import type { Metadata } from '../../kindle/books.js';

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
  /** The end was reached since it was opened. */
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
  /** Names one KOReader process. */
  run: string;
  /** The one that is open. */
  book?: KoreaderBook;
  /** The last state of the book closed last, so that its last page survives a skipped report. */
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

/** Above what the plugin writes with every field full and every character escaped. */
export const MAX_REPORT_BYTES = 128 * 1024;
export const MAX_HIGHLIGHTS = 8;
export const TEXT_BYTES = 2048;
const NAME_BYTES = 512;
const LIST_BYTES = 1024;
const PATH_BYTES = 1024;
const MAX_AUTHORS = 16;
const MAX_NUMBER = 1e9;

const UNFIT = new RegExp(NOT_PORTABLE, 'gu');

/** At most `limit` bytes of UTF-8, not cut inside a character. */
export function cutToBytes(text: string, limit: number): string {
  const bytes = Buffer.from(text.slice(0, limit + 1));
  let end = limit;
  while (((bytes[end] ?? 0) & 0xc0) === 0x80) end--;
  return bytes.toString('utf8', 0, end);
}

function prose(value: unknown, limit: number): string | undefined {
  if (typeof value !== 'string') return undefined;
  const text = cutToBytes(value.replace(UNFIT, '\ufffd'), limit);
  return text.replace(/(?!\n)\p{Control}/gu, ' ').trim() || undefined;
}

function line(value: unknown, limit: number = NAME_BYTES): string | undefined {
  return prose(value, limit)?.replaceAll('\n', ' ');
}

function within(value: unknown, least: number, most: number): number | undefined {
  return typeof value === 'number' && value >= least && value <= most ? value : undefined;
}

function whole(value: unknown, least = 1, most: number = MAX_NUMBER): number | undefined {
  return Number.isInteger(value) ? within(value, least, most) : undefined;
}

function members(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

/** Leaves out what is unknown. */
function known<T extends object>(values: T): { [Key in keyof T]?: Exclude<T[Key], undefined> } {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as never;
}

function parseBook(value: unknown): KoreaderBook | undefined {
  const raw = members(value);
  const path = line(raw.path, PATH_BYTES);
  if (!path) return undefined;
  const names = prose(raw.authors, LIST_BYTES)?.split('\n') ?? [];
  const progress = within(raw.progress, 0, 100);
  return {
    path,
    authors: names.flatMap((name) => line(name) ?? []).slice(0, MAX_AUTHORS),
    finished: raw.finished === true,
    ...known({
      title: line(raw.title),
      series: line(raw.series),
      seriesIndex: within(raw.seriesIndex, 0, MAX_NUMBER),
      language: line(raw.language),
      page: whole(raw.page),
      pages: whole(raw.pages),
      chapter: line(raw.chapter),
      progress: progress && Math.round(progress * 10) / 10,
    }),
  };
}

function parseHighlights(value: unknown): Highlight[] {
  const highlights: Highlight[] = [];
  for (const raw of Array.isArray(value) ? value.slice(-MAX_HIGHLIGHTS).map(members) : []) {
    const number = whole(raw.number, (highlights.at(-1)?.number ?? 0) + 1);
    const path = line(raw.path, PATH_BYTES);
    const text = prose(raw.text, TEXT_BYTES);
    if (!number || !path || !text) continue;
    const note = prose(raw.note, TEXT_BYTES);
    const rest = known({ title: line(raw.title), note, chapter: line(raw.chapter), page: whole(raw.page) });
    highlights.push({ number, path, text, ...rest });
  }
  return highlights;
}

/** Undefined unless it is JSON that names its writer. A field of the wrong type or range counts as unknown. */
export function parseReport(text: string): SignedReport | undefined {
  let raw: Record<string, unknown>;
  try {
    raw = members(JSON.parse(text));
  } catch {
    return undefined;
  }
  const pid = whole(raw.pid);
  const started = whole(raw.started, 0, Number.MAX_SAFE_INTEGER);
  if (pid === undefined || started === undefined) return undefined;
  const books = known({ book: parseBook(raw.book), closed: parseBook(raw.closed) });
  const report = { run: `${pid}-${started}`, ...books, highlights: parseHighlights(raw.highlights) };
  return { pid, started, report };
}
