import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { systemCode } from '../common/errors.js';
import { CHANNEL_FOLDER, MESSAGE_FILE, REPORT_FILE, startOfProcess } from '../reading/koreader/channel.js';
import { type Highlight, type KoreaderBook, MAX_HIGHLIGHTS } from '../reading/koreader/report.js';

export interface SimulatedBook
  extends Pick<KoreaderBook, 'path' | 'title' | 'series' | 'seriesIndex' | 'language' | 'page'> {
  authors?: string[];
  pages: number;
  /** In order, each with its first page. */
  chapters?: { page: number; title: string }[];
}

/** One start of KOReader. Its process is a real one, since the daemon checks that it lives. */
interface Run {
  process: ChildProcess;
  started: number | undefined;
  book?: (SimulatedBook & { page: number; finished: boolean }) | undefined;
  closed?: object | undefined;
  highlights: Partial<Record<keyof Highlight, unknown>>[];
  count: number;
}

function describe({ chapters, authors, ...book }: NonNullable<Run['book']>) {
  return {
    ...book,
    authors: authors?.join('\n'),
    chapter: chapters?.filter(({ page }) => page <= book.page).at(-1)?.title,
    progress: Math.round((book.page / book.pages) * 1000) / 10,
  };
}

/** KOReader with the plugin, as the daemon sees it. It starts with the first `open`, and again after `quit`. */
export class SimulatedKoreader {
  private readonly folder: string;
  private run: Run | undefined;

  constructor(root: string) {
    this.folder = root + CHANNEL_FOLDER;
  }

  /** Of the open book. */
  get page(): number | undefined {
    return this.run?.book?.page;
  }

  open(book: SimulatedBook): void {
    this.close();
    this.run ??= this.launch();
    this.run.book = { ...book, page: book.page ?? 1, finished: false };
    this.report(this.run);
  }

  /** A page beyond the last one reaches the end of the book. */
  turnTo(page: number): void {
    if (!this.run?.book) return;
    const { book } = this.run;
    book.page = Math.max(1, Math.min(page, book.pages));
    book.finished ||= page > book.pages;
    this.report(this.run);
  }

  highlight(text: string): void {
    if (!this.run?.book) return;
    const { path, title, chapter, page } = describe(this.run.book);
    const highlight = { number: ++this.run.count, path, title, text, chapter, page };
    this.run.highlights = [...this.run.highlights, highlight].slice(-MAX_HIGHLIGHTS);
    this.report(this.run);
  }

  /** Goes to the file browser. */
  close(): void {
    if (!this.run?.book) return;
    this.run.closed = describe(this.run.book);
    this.run.book = undefined;
    this.report(this.run);
  }

  /** The process ends a moment later, and leaves its report behind. */
  quit(): void {
    this.close();
    this.run?.process.kill();
    this.run = undefined;
  }

  /** The message that waits, which is gone afterwards. */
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
    return { process, started: startOfProcess(process.pid ?? 0), highlights: [], count: 0 };
  }

  private report({ process, started, book, closed, highlights }: Run): void {
    const path = `${this.folder}/${REPORT_FILE}`;
    const report = { pid: process.pid, started, book: book && describe(book), closed, highlights };
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(`${path}.new`, JSON.stringify(report));
    renameSync(`${path}.new`, path);
  }
}
