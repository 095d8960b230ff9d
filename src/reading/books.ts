import { type Book, namesOf, payloadsOf, progressOf } from '../kindle/books.js';
import type { Occurrence } from '../kindle/topics.js';
import type { DeviceState } from '../state/device-state.js';
import type { ReadingRecord } from './reading-record.js';
import type { ReadingTime } from './reading-time.js';

const NO_COVER: Buffer = Buffer.alloc(0);

/** One book in one reader, from its opening until all about it is known. */
export interface Stay {
  /** The first call brings `book_opened`. The topics follow, unless a later book has taken them. */
  update(book: Book, cover?: Buffer): void;
  /** The book has been left. */
  leave(): void;
  /** Brings `book_closed`, if it was left. A stay that never had an update was no book, and brings nothing. */
  end(): void;
}

/** The topics and events of the book opened last, for both readers. */
export class Books {
  private opened = 0;
  private shown = 0;
  private cover: Buffer | undefined;
  /** Events keep the order in which they happened, though an earlier one may still be waiting for its data. */
  private readonly line: { at: number; ready?: boolean; occurrence?: Occurrence }[] = [];

  constructor(
    private readonly state: DeviceState,
    private readonly record: ReadingRecord,
    private readonly time: ReadingTime,
  ) {}

  /** Also from before this start. */
  get last(): Book | undefined {
    return this.record.data.book;
  }

  get anyShown(): boolean {
    return this.shown > 0;
  }

  /** `quietly` is for a book that was opened before this start. */
  open(quietly: boolean): Stay {
    const number = ++this.opened;
    const readBefore = this.time.totalMs;
    const tellOpened = quietly ? undefined : this.reserve();
    let tellClosed: ReturnType<Books['reserve']> | undefined;
    let seconds = 0;
    let known: Book | undefined;
    return {
      update: (book, cover = NO_COVER) => {
        if (!known) tellOpened?.(occurrenceOf('book_opened', book));
        if (number >= this.shown) this.show(number, book, cover);
        if (book.finished) this.finish(book, known?.finished === false);
        known = book;
      },
      leave: () => {
        seconds = Math.round((this.time.totalMs - readBefore) / 1000);
        tellClosed = this.reserve();
      },
      end: () => {
        tellOpened?.();
        tellClosed?.(known && { ...occurrenceOf('book_closed', known), seconds });
      },
    };
  }

  tell(occurrence: Occurrence): void {
    this.reserve()(occurrence);
  }

  /** Takes a place in the line. Only the first call of the result counts. */
  private reserve(): (occurrence?: Occurrence) => void {
    const place: Books['line'][number] = { at: this.state.clock.now() };
    this.line.push(place);
    return (occurrence) => {
      if (!place.ready) Object.assign(place, { ready: true, occurrence });
      for (let next = this.line[0]; next?.ready; next = this.line[0]) {
        this.line.shift();
        if (next.occurrence) this.state.emit('event', next.occurrence, next.at);
      }
    };
  }

  private show(number: number, book: Book, cover: Buffer): void {
    this.shown = number;
    this.record.data.book = book;
    this.state.book = book;
    for (const [topic, payload] of Object.entries(payloadsOf(book))) this.state.set(topic, payload);
    if (!this.cover?.equals(cover)) this.cover = cover;
    this.state.set('BOOK_COVER', this.cover);
  }

  /** A book that was finished before we saw it is noted in silence. */
  private finish(book: Book, witnessed: boolean): void {
    if (!this.record.addFinished(book.path) || !witnessed) return;
    this.tell(occurrenceOf('book_finished', book));
    // While reading, the next write is soon enough.
    if (!this.state.isOn('READING')) void this.record.save();
  }
}

function occurrenceOf(event_type: Occurrence['event_type'], book: Book): Occurrence {
  return { event_type, reader: book.reader, progress: progressOf(book), names: namesOf(book) };
}
