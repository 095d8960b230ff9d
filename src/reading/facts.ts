// What the two readers, and the rest of the daemon, tell the reading log.
import type { Book, Metadata } from '../kindle/books.js';
import type { SourcePositions, StoredEvent } from './log-state.js';

export type Reader = Book['reader'];

/** The fields of a `highlight` event that quote a book or name it. */
export interface Passage {
  title: string;
  authors?: string[];
  file?: string;
  text: string;
  note?: string;
  chapter?: string;
  page?: number;
  page_label?: string;
}

export type Fact =
  /** With `beforeStart`, the book was found open when the daemon started, and its opening brings no event. */
  | { type: 'opened'; reader: Reader; path: string; beforeStart: boolean }
  /** What a reader now knows of a book, which need not be the open one. */
  | { type: 'described'; book: Book }
  /** The reader has left its book. `book_closed` waits for `settled`. */
  | { type: 'left'; reader: Reader }
  /** No more data will come about a book that was left. */
  | { type: 'settled'; path: string }
  /** What was opened has turned out to be no book. */
  | { type: 'notABook'; path: string }
  /** READING has changed. */
  | { type: 'reading'; on: boolean }
  | { type: 'touched'; reader: Reader }
  /** The owner has marked a book as finished in KOReader. */
  | { type: 'markedFinished'; book: Metadata }
  | { type: 'highlighted'; reader: Reader; path: string | undefined; passage: Passage }
  | { type: 'positioned'; positions: SourcePositions }
  /** The broker has confirmed an event, or it was dropped. */
  | { type: 'eventDone'; event: StoredEvent }
  /** Only time has passed. */
  | { type: 'tick' };

/** The present by three clocks, in whole milliseconds. */
export interface Moment {
  /** Stands still in suspend. */
  awakeMs: number;
  /** Counts suspend too. */
  runningMs: number;
  /** The wall clock, which can be wrong. */
  unixMs: number;
}
