// The simulated Kindle's My Clippings.txt, written as Amazon's reader writes it in English.
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CLIPPINGS_FILE, FIRMWARE_FILE } from '../reading/amazon/clippings.js';

export interface ClippedBook {
  title: string;
  authors?: string[];
}

export interface SimulatedHighlight extends ClippedBook {
  text: string;
  note?: string;
  page?: number;
}

const LOCATIONS_BETWEEN_ENTRIES = 20;

export class SimulatedClippings {
  readonly path: string;
  #location = 100;
  /** Real files have a byte order mark at the start, and again here and there in front of an entry. */
  #mark = '\ufeff';

  /** The drive's folder is made at once. The file appears with its first entry, or is kept if it is there. */
  constructor(readonly root: string) {
    this.path = join(root, CLIPPINGS_FILE);
    mkdirSync(dirname(this.path), { recursive: true });
  }

  /** From 5.19 on, the daemon must leave the file alone. */
  setFirmware(version: string): void {
    const path = join(this.root, FIRMWARE_FILE);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `Kindle ${version} (0000000000)\n`);
  }

  /** A note is an entry of its own, which comes before its highlight. */
  highlight({ text, note, page, ...book }: SimulatedHighlight): void {
    const from = this.#nextLocation();
    const time = new Date();
    if (note !== undefined) this.#append(book, 'Note', page, `${from + 2}`, time, note);
    this.#append(book, 'Highlight', page, `${from}-${from + 2}`, time, text);
  }

  bookmark(book: ClippedBook, page?: number): void {
    this.#append(book, 'Bookmark', page, `${this.#nextLocation()}`, new Date(), '');
  }

  #nextLocation(): number {
    this.#location += LOCATIONS_BETWEEN_ENTRIES;
    return this.#location;
  }

  #append(
    book: ClippedBook,
    kind: string,
    page: number | undefined,
    at: string,
    time: Date,
    text: string,
  ): void {
    const authors = book.authors?.length ? `(${book.authors.join(';')})` : ' ';
    const place = `${page === undefined ? '' : `page ${page} | `}Location ${at}`;
    const date = time.toLocaleDateString('en-US', { dateStyle: 'full' });
    const added = `Added on ${date} ${time.toLocaleTimeString('en-US').replace(/\s/, ' ')}`;
    const lines = [
      `${book.title} ${authors}`,
      `- Your ${kind} on ${place} | ${added}`,
      '',
      text,
      '==========',
    ];
    appendFileSync(this.path, `${this.#mark}${lines.join('\r\n')}\r\n`);
    this.#mark = '';
  }
}
