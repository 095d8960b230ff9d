import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { constants, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { systemCode } from '../common/errors.js';
import {
  CHANNEL_FOLDER,
  COMMAND_FILE,
  COVER_FILE,
  MESSAGE_FILE,
  REPORT_FILE,
  startOfProcess,
} from '../reading/koreader/channel.js';
import { COMMAND_BYTES, COMMAND_NAMES, type KoreaderCommand } from '../reading/koreader/command.js';
import { type KoreaderBook, MAX_HIGHLIGHTS, MAX_MARKED } from '../reading/koreader/report.js';

interface SimulatedMetadata
  extends Pick<KoreaderBook, 'path' | 'title' | 'series' | 'seriesIndex' | 'language'> {
  authors?: string[];
}

export interface SimulatedBook extends SimulatedMetadata {
  page?: number;
  pages: number;
  /** In order, each with its first page. */
  chapters?: { page: number; title: string }[];
  /** The printed book's page for each of ours, as with reference page numbers on. */
  pageLabels?: string[];
  /** The average that KOReader's statistics have measured. It is 60 for a book that has not been read yet. */
  secondsPerPage?: number;
  /** A JPEG. */
  cover?: Buffer;
}

type OpenBook = SimulatedBook & { page: number; finished: boolean };

/** One start of KOReader. Its process is a real one, since the daemon checks that it lives. */
interface Run {
  process: ChildProcess;
  started: number | undefined;
  commands: Socket;
  book?: OpenBook | undefined;
  closed?: object | undefined;
  highlights: { number: number }[];
  marked: { number: number }[];
  inputs: number;
}

function metadataOf({ path, title, authors, series, seriesIndex, language }: SimulatedMetadata) {
  return { path, title, authors: authors?.join('\n'), series, seriesIndex, language };
}

function describe(book: OpenBook) {
  const { page, pages, finished, chapters = [], secondsPerPage = 60 } = book;
  const minutesTo = (last: number): number => Math.round(((last - page) * secondsPerPage) / 60);
  const nextChapter = chapters.find((chapter) => chapter.page > page)?.page ?? pages + 1;
  return {
    ...{ ...metadataOf(book), page, pages, finished },
    pageLabel: book.pageLabels?.[page - 1],
    chapter: chapters.filter((chapter) => chapter.page <= page).at(-1)?.title,
    progress: page === pages ? 100 : Math.min(99.9, Math.round((page / pages) * 1000) / 10),
    minutesLeft: minutesTo(pages),
    chapterMinutesLeft: minutesTo(nextChapter - 1),
  };
}

function withNext(list: { number: number }[], item: object, limit: number): { number: number }[] {
  return [...list, { number: (list.at(-1)?.number ?? 0) + 1, ...item }].slice(-limit);
}

/** KOReader with the plugin, as the daemon sees it. It starts with the first `open`, and again after `quit`. */
export class SimulatedKoreader {
  /** The commands that the daemon has sent so far. */
  readonly commands: Required<KoreaderCommand>[] = [];
  private readonly folder: string;
  private run: Run | undefined;
  private nightMode = false;

  constructor(root: string) {
    this.folder = root + CHANNEL_FOLDER;
  }

  /** The page of the open book. */
  get page(): number | undefined {
    return this.run?.book?.page;
  }

  /** As in KOReader, the cover is ready only after the book has been reported. */
  open(book: SimulatedBook): void {
    this.close();
    this.run ??= this.launch();
    this.run.book = { ...book, page: book.page ?? 1, finished: false };
    rmSync(`${this.folder}/${COVER_FILE}`, { force: true });
    this.report();
    const header = Buffer.from(`${JSON.stringify(book.path)}\n`);
    if (book.cover) this.replace(COVER_FILE, Buffer.concat([header, book.cover]));
  }

  /** A page beyond the last one reaches the end of the book. */
  turnTo(page: number): void {
    if (!this.run?.book) return;
    const { book } = this.run;
    const before = book.page;
    book.page = Math.max(1, Math.min(page, book.pages));
    book.finished ||= page > book.pages;
    if (book.page !== before) this.run.inputs++;
    this.report();
  }

  /** A touch that turns no page. The plugin reports at most one of these in 15 s; here the caller keeps to that. */
  touch(): void {
    if (this.run) this.run.inputs++;
    this.report();
  }

  highlight(text: string): void {
    if (!this.run?.book) return;
    const { path, title, chapter, page, pageLabel } = describe(this.run.book);
    const highlight = { path, title, text, chapter, page, pageLabel };
    this.run.highlights = withNext(this.run.highlights, highlight, MAX_HIGHLIGHTS);
    this.report();
  }

  /** The owner changes a book's status to Finished: that of the open book, or of another in the file browser. */
  markFinished(book: SimulatedMetadata | undefined = this.run?.book): void {
    if (!this.run || !book) return;
    this.run.marked = withNext(this.run.marked, metadataOf(book), MAX_MARKED);
    this.report();
  }

  setNightMode(on: boolean): void {
    this.nightMode = on;
    this.report();
  }

  /** Goes to the file browser. */
  close(): void {
    if (!this.run?.book) return;
    this.run.closed = describe(this.run.book);
    this.run.book = undefined;
    this.report();
  }

  /** The process ends a moment later, and leaves its report behind. */
  quit(): void {
    this.close();
    this.run?.process.kill();
    this.run?.commands.destroy();
    this.run = undefined;
  }

  /** Removes the message that waits, and returns it. */
  takeMessage(): string | undefined {
    if (!this.run) return undefined;
    const taken = `${this.folder}/${MESSAGE_FILE}.taken`;
    try {
      renameSync(`${this.folder}/${MESSAGE_FILE}`, taken);
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
    const text = readFileSync(taken, 'utf8');
    rmSync(taken);
    return text;
  }

  private launch(): Run {
    rmSync(`${this.folder}/${MESSAGE_FILE}`, { force: true });
    // It waits on a pipe, so it ends with this process at the latest.
    const process = spawn('cat', { stdio: ['pipe', 'ignore', 'ignore'] });
    process.unref();
    (process.stdin as Socket).unref();
    const started = startOfProcess(process.pid ?? 0);
    return { process, started, commands: this.listen(), highlights: [], marked: [], inputs: 0 };
  }

  private listen(): Socket {
    const path = `${this.folder}/${COMMAND_FILE}`;
    mkdirSync(this.folder, { recursive: true });
    rmSync(path, { force: true });
    execFileSync('mkfifo', [path]);
    const fifo = new Socket({ fd: openSync(path, constants.O_RDWR | constants.O_NONBLOCK), writable: false });
    fifo.on('data', (events: Buffer) => {
      for (let end = COMMAND_BYTES; end <= events.length; end += COMMAND_BYTES) {
        const name = COMMAND_NAMES[events.readUInt16LE(end - 2) - 1];
        if (name) this.obey({ name, value: events.readUInt16LE(end - 4) });
      }
    });
    return fifo.unref();
  }

  private obey({ name, value }: Required<KoreaderCommand>): void {
    this.commands.push({ name, value });
    if (name === 'night_mode') this.setNightMode(value === 1);
    if (!this.run?.book) return;
    const { page, pages, chapters = [] } = this.run.book;
    const targets: Partial<Record<KoreaderCommand['name'], number>> = {
      next: page + 1,
      previous: page - 1,
      next_chapter: chapters.find((chapter) => chapter.page > page)?.page ?? page,
      previous_chapter: chapters.filter((chapter) => chapter.page < page).at(-1)?.page ?? page,
      go_to_permille: Math.floor((pages * value) / 1000),
    };
    if (targets[name] !== undefined) this.turnTo(targets[name]);
  }

  private report(): void {
    if (!this.run) return;
    const { process, commands, book, ...rest } = this.run;
    const report = { pid: process.pid, book: book && describe(book), nightMode: this.nightMode, ...rest };
    this.replace(REPORT_FILE, JSON.stringify(report));
  }

  private replace(name: string, data: string | Buffer): void {
    const path = `${this.folder}/${name}`;
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(`${path}.new`, data);
    renameSync(`${path}.new`, path);
  }
}
