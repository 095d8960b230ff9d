// The format of My Clippings.txt. An entry looks like this, with its second line in the interface language:
//
//   Title (Author)
//   - Your Highlight on page 12 | Location 180-182 | Added on Monday, 2 March 2026 21:04:11
//
//   The passage.
//   ==========
import { AUTHORS_BYTES, cleanLine, cleanText, MAX_AUTHORS } from '../clean-text.js';

export interface ClippedHighlight {
  title: string;
  authors?: string[];
  text: string;
  note?: string;
  page?: number;
}

export interface ParsedClippings {
  /** Oldest first. */
  highlights: ClippedHighlight[];
  /** How many bytes are done with. The next reading starts behind them. */
  consumed: number;
}

/** Where in its book an entry is. `from` and `to` are locations, or pages in a book that has no locations. */
interface Place {
  page?: number;
  from: number;
  to: number;
  isRange: boolean;
}

interface Entry extends Place {
  kind: 'highlight' | 'note';
  /** The first line, with the title and the authors. */
  book: string;
  /** The date and time, as written. */
  added: string;
  text: string;
  note?: string;
  /** The entry's byte offsets. */
  start: number;
  end: number;
}

const SEPARATOR = /\n={10}\r?\n?/g;
/**
 * The book, the description, and the time behind the last bar. Russian starts the line with a longer dash.
 * The lengths are limited so that a damaged file cannot make the search slow.
 */
const HEADER = /(?<=^|\n)([^\n]*)\n[-–] ([^\n]{1,200})\|([^\n|]{1,200})\n(?=\n|$)/g;
const BYTE_ORDER_MARK = '\ufeff';

const HIGHLIGHT_WORD =
  /highlight|marker|markierung|surlignement|subrayado|evidenziazione|destaque|выделен|ハイライト|标注|標註/i;
const NOTE_WORD = /\bnot[aei]|заметка|メモ|笔记|筆記/i;
const NUMBERS = /(\d{1,9})(?:(?:[-–]| t\/m )(\d{1,9}))?/;
/** A page word with its numbers. The front matter of a book has Roman numerals. */
const PAGE = /(?:page|seite|p[aá]gina|странице) (?:[\d–-]+(?: t\/m \d+)?|[ivxlc]+)|[\d-]+ ?(?:ページ|页|頁)/i;
/** The Kindle writes such a notice in place of the passage once the publisher's limit on copying is reached. */
const LIMIT_NOTICE = /^ <[^<>]+>$|^<You have reached the clipping limit[^<>]*>$/;

function placeOf(description: string): Place {
  const pageWords = PAGE.exec(description)?.[0] ?? '';
  const pages = NUMBERS.exec(pageWords);
  const [, first = '', last] = NUMBERS.exec(description.replace(pageWords, '')) ?? pages ?? [];
  // Old firmware shortens 2254-2261 to 2254-61.
  const to = last === undefined ? first : first.slice(0, -last.length) + last;
  return {
    page: Number(pages?.[1]) || undefined,
    from: Number(first),
    to: Number(to),
    isRange: last !== undefined,
  };
}

/** In a language that is not listed, the numbers decide: a highlight covers a range, and a note has one place. */
function kindOf(description: string, { isRange }: Place): Entry['kind'] {
  if (NOTE_WORD.test(description)) return 'note';
  return isRange || HIGHLIGHT_WORD.test(description) ? 'highlight' : 'note';
}

/** Undefined for a bookmark, which has no text, and for anything that is no entry. */
function parseEntry(bytes: Buffer, start: number, end: number): Entry | undefined {
  const lines = bytes.toString('utf8', start, end).replace(SEPARATOR, '').replace(/\r\n?/g, '\n');
  // After a power cut, the start of an unfinished entry can stand in front of a whole one.
  const header = [...lines.matchAll(HEADER)].at(-1);
  if (!header) return undefined;
  const [whole, firstLine, description, added] = header as unknown as [string, string, string, string];
  const body = lines.slice(header.index + whole.length + 1).trimEnd();
  const book = firstLine.slice(firstLine.lastIndexOf(BYTE_ORDER_MARK) + 1).trim();
  const text = cleanText(body);
  if (!text || LIMIT_NOTICE.test(body)) return undefined;
  const place = placeOf(description);
  return { kind: kindOf(description, place), book, added, text, ...place, start, end };
}

/** The index of the bracket that opens the group at the end of the line, or -1. Groups can be nested. */
function lastGroupStart(line: string): number {
  if (!line.endsWith(')')) return -1;
  let depth = 0;
  for (let index = line.length - 1; index > 0; index--) {
    if (line[index] === ')') depth++;
    if (line[index] === '(' && --depth === 0) return index;
  }
  return -1;
}

function namesOf(book: string): { title?: string; authors: string[] } {
  const start = lastGroupStart(book);
  if (start < 0) return { title: cleanLine(book), authors: [] };
  const names = cleanLine(book.slice(start + 1, -1), AUTHORS_BYTES)?.split(';') ?? [];
  const authors = names.flatMap((name) => cleanLine(name) ?? []).slice(0, MAX_AUTHORS);
  return { title: cleanLine(book.slice(0, start)), authors };
}

/**
 * A note is an entry of its own, placed at the end of its passage. Made together with the highlight, it has the
 * same time and can come first. Made later, it follows.
 */
function attachNote(note: Entry, highlights: Entry[]): void {
  const around = highlights.filter(
    ({ book, from, to }) => book === note.book && from <= note.to && note.to <= to,
  );
  const endingThere = around.filter(({ to }) => to === note.to);
  const candidates = endingThere.length > 0 ? endingThere : around;
  const highlight =
    candidates.find(({ added }) => added === note.added) ??
    candidates.filter(({ start }) => start < note.start).at(-1) ??
    candidates[0];
  if (highlight) highlight.note = note.text;
}

function highlightOf({ book, text, note, page }: Entry): ClippedHighlight[] {
  const { title, authors } = namesOf(book);
  if (!title) return [];
  return [
    { title, ...(authors.length > 0 && { authors }), text, ...(note && { note }), ...(page && { page }) },
  ];
}

/** The byte offset behind each complete entry. */
export function entryEnds(bytes: Buffer): number[] {
  return Array.from(bytes.toString('latin1').matchAll(SEPARATOR), (match) => match.index + match[0].length);
}

/** The first `limit` highlights, each with its note. An entry that is only half written is not consumed. */
export function parseClippings(bytes: Buffer, limit: number): ParsedClippings {
  const ends = entryEnds(bytes);
  const entries = ends.flatMap((end, index) => parseEntry(bytes, ends[index - 1] ?? 0, end) ?? []);
  const highlights = entries.filter(({ kind }) => kind === 'highlight');
  for (const entry of entries) if (entry.kind === 'note') attachNote(entry, highlights);

  const taken = highlights.slice(0, limit);
  const last = entries.at(-1);
  let consumed = ends.at(-1) ?? 0;
  // A note at the very end is read again next time, since its highlight may be about to follow.
  if (last?.kind === 'note' && last.end === consumed) consumed = last.start;
  if (highlights.length > limit) consumed = (taken.at(-1) as Entry).end;
  return { highlights: taken.flatMap(highlightOf), consumed };
}
