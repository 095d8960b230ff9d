import { createHash } from 'node:crypto';
import type { Log } from '../common/log.js';
import { StateFile } from '../common/state-file.js';
import type { Book } from '../kindle/books.js';

const FORMAT = 1;
const MAX_FINISHED = 500;

interface Content {
  seconds: number;
  /** A short hash of the path of each book that was finished. */
  finished: string[];
  /** The book opened last. */
  book?: Book;
}

function check({ seconds, finished, book }: Content): Content | undefined {
  if (!(Number.isSafeInteger(seconds) && seconds >= 0 && Array.isArray(finished))) return undefined;
  const whole =
    book &&
    Array.isArray(book.authors) &&
    [book.path, book.title ?? ''].every((text) => typeof text === 'string');
  return { seconds, finished, book: whole ? book : undefined };
}

/** reading.json. It is apart from state.json, which an earlier release would write back without these. */
export class ReadingRecord {
  readonly data: Content;
  private readonly file: StateFile<Content>;
  private written: string;
  private writing = Promise.resolve(true);

  constructor(folder: string | undefined, log: Log) {
    this.file = new StateFile(folder, 'reading.json', FORMAT, log);
    this.data = this.file.load(check) ?? { seconds: 0, finished: [] };
    this.written = JSON.stringify(this.data);
  }

  /** Gives whether this is news. */
  addFinished(path: string): boolean {
    const hash = createHash('sha256').update(path).digest('hex').slice(0, 12);
    if (this.data.finished.includes(hash)) return false;
    this.data.finished = [...this.data.finished, hash].slice(-MAX_FINISHED);
    return true;
  }

  /** Writes what has changed. Gives whether all of it is safe. */
  save(): Promise<boolean> {
    this.writing = this.writing.then(async () => {
      const text = JSON.stringify(this.data);
      if (text !== this.written && (await this.file.writeDurably(this.data))) this.written = text;
      return text === this.written;
    });
    return this.writing;
  }
}
