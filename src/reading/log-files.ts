// The reading log's files in the state folder.

import { join } from 'node:path';
import { type Disk, systemDisk } from '../common/disk.js';
import { checksum } from '../common/hashes.js';
import type { Log } from '../common/log.js';
import { StateFile } from '../common/state-file.js';
import { type Book, isBookFile } from '../kindle/books.js';
import { markFinishedEarlier } from './finishing.js';
import { emptyState, type LogState, MAX_BOOKS } from './log-state.js';

const FORMAT = 1;
const LOG_FILE = 'reading-log.json';
/** The log as it was before the last write. It takes the place of a damaged one. */
const PREVIOUS_FILE = 'reading-log.previous.json';
/** An empty file, which fits on a full disk. It says that events were sent of which the stored log knows nothing. */
const OUTDATED_FILE = 'reading-log.outdated';
/** The file of release 0.2.0. It is kept up to date, so that going back to that release loses no time. */
const SUMMARY_FILE = 'reading.json';
const SUMMARY_FORMAT = 1;

interface Stored {
  checksum: string;
  log: LogState;
}

interface Summary {
  seconds: number;
  /** The ids of the finished books. */
  finished: string[];
  book?: Book;
}

function checksumOf(log: LogState): string {
  return checksum(Buffer.from(JSON.stringify(log)));
}

function checkStored(stored: Stored): Stored | undefined {
  return stored.log && stored.checksum === checksumOf(stored.log) ? stored : undefined;
}

function checkSummary({ seconds, finished, book }: Summary): Summary | undefined {
  if (!(Number.isSafeInteger(seconds) && seconds >= 0 && Array.isArray(finished))) return undefined;
  const texts = book && Array.isArray(book.authors) ? [book.path, book.title ?? '', ...book.authors] : [null];
  const isText = (value: unknown): boolean => typeof value === 'string';
  return { seconds, finished: finished.filter(isText), book: texts.every(isText) ? book : undefined };
}

function summaryOf({ totalMs, books, lastBook }: LogState): Summary {
  const finished = books.filter((history) => history.finished).map(({ id }) => id);
  return { seconds: Math.floor(totalMs / 1000), finished, book: lastBook ?? undefined };
}

/** Takes over what release 0.2.0 has counted. Its finished books include files that are no books, so they add to no count. */
function adopt(state: LogState, { seconds, finished, book }: Summary): void {
  state.totalMs = seconds * 1000;
  if (book) state.lastBook = isBookFile(book.path) ? book : null;
  for (const id of finished) {
    const history = state.books.find((known) => known.id === id) ?? { id, ms: 0 };
    if (!state.books.includes(history)) state.books.push(history);
    markFinishedEarlier(history);
  }
  state.books = state.books.slice(-MAX_BOOKS);
}

/** For a state that lags behind what was published: forgets all from which a sent event could arise a second time. */
function preventRepeats(state: LogState): void {
  state.open = undefined;
  state.positions = {};
  state.events = state.events.filter(({ id }) => id);
  for (const history of state.books) Object.assign(history, { percent: undefined, start: undefined });
}

/** Without a folder it keeps nothing, and every write succeeds. */
export class ReadingLogFiles {
  private readonly current: StateFile<Stored>;
  private readonly previous: StateFile<Stored>;
  private readonly summary: StateFile<Summary>;
  private writtenSummary = '';
  private markedOutdated = false;

  constructor(
    private readonly folder: string | undefined,
    log: Log,
    private readonly disk: Disk = systemDisk,
  ) {
    this.current = new StateFile(folder, LOG_FILE, FORMAT, log, disk);
    this.previous = new StateFile(folder, PREVIOUS_FILE, FORMAT, log, disk);
    this.summary = new StateFile(folder, SUMMARY_FILE, SUMMARY_FORMAT, log, disk);
  }

  load(): LogState {
    const stored = this.current.load(checkStored) ?? this.previous.load(checkStored);
    const summary = this.summary.load(checkSummary);
    const state = stored?.log ?? emptyState();
    // The summary is written second, so it is ahead only if release 0.2.0 has run since, or the log was damaged.
    const summaryIsAhead = summary !== undefined && (!stored || summary.seconds * 1000 > state.totalMs);
    if (summaryIsAhead) adopt(state, summary);
    this.markedOutdated = this.folder !== undefined && this.disk.exists(join(this.folder, OUTDATED_FILE));
    if (summaryIsAhead || this.markedOutdated || this.current.wasDamaged) preventRepeats(state);
    // The damaged file has been moved aside, so a later start could not tell.
    if (this.current.wasDamaged) void this.markOutdated();
    this.writtenSummary = JSON.stringify(summary);
    return state;
  }

  /** Writes the state as it is at the moment of the call. Gives whether it is safe. Make one call at a time. */
  async write(state: LogState): Promise<boolean> {
    const summary = summaryOf(state);
    const summaryText = JSON.stringify(summary);
    if (!(await this.current.writeDurably({ checksum: checksumOf(state), log: state }, PREVIOUS_FILE)))
      return false;
    if (this.markedOutdated) await this.setOutdated(false);
    if (summaryText !== this.writtenSummary && !(await this.summary.writeDurably(summary))) return false;
    this.writtenSummary = summaryText;
    return true;
  }

  /** Call it before sending an event that could not be stored. The next write that succeeds takes it back. */
  markOutdated(): Promise<void> {
    return this.setOutdated(true);
  }

  private async setOutdated(outdated: boolean): Promise<void> {
    const { folder, disk } = this;
    if (folder === undefined) return;
    const path = join(folder, OUTDATED_FILE);
    this.markedOutdated = outdated;
    // Where even this fails, a restart may repeat an event, which is better than never sending it.
    await (outdated ? disk.write(path, '') : disk.remove(path))
      .then(() => disk.flush(folder))
      .catch(() => {});
  }
}
