// The daemon's end of the channel to the KOReader plugin: a few files in a folder on a tmpfs.
import {
  closeSync,
  constants,
  existsSync,
  type FSWatcher,
  fchmodSync,
  fchownSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  unlinkSync,
  watch,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { messageOf, systemCode } from '../../common/errors.js';
import { readIfPresent } from '../../common/files.js';
import type { Log } from '../../common/log.js';
import { MAX_COVER_BYTES } from '../../kindle/books.js';
import { cutToBytes, TEXT_BYTES } from '../clean-text.js';
import { encodeCommand, type KoreaderCommand } from './command.js';
import {
  type KoreaderReport,
  MAX_REPORT_BYTES,
  parsePath,
  parseReport,
  type SignedReport,
} from './report.js';

export const CHANNEL_FOLDER = '/var/tmp/kindle-mqtt';
export const REPORT_FILE = 'koreader.json';
export const MESSAGE_FILE = 'message';
/** One line with the book's path as JSON, and then a JPEG. */
export const COVER_FILE = 'cover';
/** A FIFO that the plugin makes, and that KOReader reads like an input device. */
export const COMMAND_FILE = 'commands';
const KOREADER_FOLDER = '/mnt/us/koreader';
const JPEG_START = 'ffd8';
const FOREIGN = 'it is not what the plugin writes';

const { O_RDONLY, O_WRONLY, O_NOFOLLOW, O_NONBLOCK, O_DIRECTORY } = constants;

/** When a process started, in clock ticks since boot. Undefined if it has ended, also as a zombie. */
export function startOfProcess(pid: number): number | undefined {
  const stat = readIfPresent(`/proc/${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return /^[^ZXx]$/.test(fields[0] ?? '') ? Number(fields[19]) : undefined;
}

function withOpen<T>(path: string, flags: number, use: (file: number) => T): T {
  const file = openSync(path, O_NOFOLLOW | O_NONBLOCK | flags);
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** What the daemon needs of the channel. */
export interface KoreaderLink {
  /** Calls back once soon after it returns, and whenever the report or the cover may have changed. Sets no timer. */
  start(changed: () => void): void;
  /** Undefined when there is no report, it is invalid, or its writer is dead. A death causes no callback. */
  read(): KoreaderReport | undefined;
  /** The report that was written last, even if its writer is dead. */
  readLast(): KoreaderReport | undefined;
  /** The JPEG that the plugin has made for this book, if any. It is the same Buffer until the cover changes. */
  cover(bookPath: string): Buffer | undefined;
  /** Leaves a message for the plugin, in place of any that waits. */
  show(text: string): void;
  /** False if no plugin takes commands now. The command is then not kept. */
  send(command: KoreaderCommand): boolean;
  stop(): void;
}

export class KoreaderChannel implements KoreaderLink {
  private readonly folder: string;
  private changed: (() => void) | undefined;
  private watcher: FSWatcher | undefined;
  /** False while the folder cannot be made or watched. The watcher is then on the nearest folder that exists. */
  private watchesFolder = false;
  private lastCover: { bookPath: string; image: Buffer | undefined } | undefined;
  /** The tasks whose failure has been logged, and that have not succeeded since. */
  private readonly failedTasks = new Set<string>();

  /** `root` is '' on a Kindle. */
  constructor(
    private readonly root: string,
    private readonly log: Log,
  ) {
    this.folder = root + CHANNEL_FOLDER;
  }

  start(changed: () => void): void {
    this.changed = changed;
    this.watch();
    queueMicrotask(() => this.changed?.());
  }

  read(): KoreaderReport | undefined {
    if (this.changed && !this.watchesFolder) this.watch();
    const signed = this.loadReport();
    return signed && startOfProcess(signed.pid) === signed.started ? signed.report : undefined;
  }

  readLast(): KoreaderReport | undefined {
    return this.loadReport()?.report;
  }

  cover(bookPath: string): Buffer | undefined {
    if (!this.watchesFolder || this.lastCover?.bookPath !== bookPath)
      this.lastCover = { bookPath, image: this.loadCover(bookPath) };
    return this.lastCover.image;
  }

  /** `heard`: the plugin has written since boot, though its KOReader may have ended. Changes nothing. */
  survey(): { koreader: boolean; plugin: boolean; heard: boolean } {
    const home = this.root + KOREADER_FOLDER;
    return {
      koreader: existsSync(`${home}/reader.lua`),
      plugin: existsSync(`${home}/plugins/kindle-mqtt.koplugin/main.lua`),
      heard: this.loadReport() !== undefined,
    };
  }

  show(text: string): void {
    this.attempt('leave a message for KOReader', () => {
      this.claimFolder();
      const path = `${this.folder}/${MESSAGE_FILE}`;
      rmSync(`${path}.new`, { force: true });
      writeFileSync(`${path}.new`, cutToBytes(text, TEXT_BYTES), { flag: 'wx', mode: 0o600 });
      renameSync(`${path}.new`, path);
    });
    // A plugin that takes no commands finds the message at the next touch or page turn.
    this.send({ name: 'show_message' });
  }

  send(command: KoreaderCommand): boolean {
    try {
      // Opening fails at once if the FIFO has no reader, so no command is left for a later KOReader.
      return withOpen(
        `${this.folder}/${COMMAND_FILE}`,
        O_WRONLY,
        (file) => fstatSync(file).isFIFO() && writeSync(file, encodeCommand(command, new Date())) > 0,
      );
    } catch {
      return false;
    }
  }

  stop(): void {
    this.changed = undefined;
    this.unwatch();
  }

  private readFile(name: string, maxBytes: number): Buffer | undefined {
    const path = `${this.folder}/${name}`;
    if (!existsSync(path) || !lstatSync(this.folder).isDirectory()) return undefined;
    return withOpen(path, O_RDONLY, (file) => {
      const info = fstatSync(file);
      if (!info.isFile()) throw new Error('it is not a file');
      if (info.size > maxBytes) throw new Error(`it is larger than ${maxBytes / 1024} kB`);
      const bytes = Buffer.allocUnsafe(info.size);
      return bytes.subarray(0, readSync(file, bytes));
    });
  }

  private loadReport(): SignedReport | undefined {
    return this.attempt("read KOReader's report", () => {
      const bytes = this.readFile(REPORT_FILE, MAX_REPORT_BYTES);
      if (!bytes) return undefined;
      const signed = parseReport(bytes.toString());
      if (!signed) throw new Error(FOREIGN);
      return signed;
    });
  }

  private loadCover(bookPath: string): Buffer | undefined {
    return this.attempt("read KOReader's cover", () => {
      const bytes = this.readFile(COVER_FILE, MAX_COVER_BYTES);
      if (!bytes) return undefined;
      const start = bytes.indexOf('\n') + 1;
      if (bytes.toString('hex', start, start + 2) !== JPEG_START || start === 0) throw new Error(FOREIGN);
      const path = parsePath(JSON.parse(bytes.toString('utf8', 0, start)));
      return path === bookPath ? bytes.subarray(start) : undefined;
    });
  }

  /**
   * Makes the folder if need be, and makes it private. Anyone may have made it, the plugin cannot choose its mode, and
   * Amazon's framework widens the modes under /var/tmp.
   */
  private claimFolder(): void {
    const found = lstatSync(this.folder, { throwIfNoEntry: false });
    if (found && !found.isDirectory()) unlinkSync(this.folder);
    if (!found) mkdirSync(dirname(this.folder), { recursive: true });
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    withOpen(this.folder, O_RDONLY | O_DIRECTORY, (folder) => {
      const { uid, gid, mode } = fstatSync(folder);
      const user = process.geteuid?.() ?? uid;
      if (uid !== user) fchownSync(folder, user, gid);
      if ((mode & 0o777) !== 0o700) fchmodSync(folder, 0o700);
    });
  }

  private watch(): void {
    this.unwatch();
    this.attempt('watch for KOReader', () => {
      this.claimFolder();
      this.watchPath(this.folder, (name) => {
        // An event with the folder's own name means that it was deleted, moved or given another mode.
        // While KOReader holds the FIFO open, Linux reports only the FIFO's deletion, and not yet the folder's.
        const lostFifo = name === COMMAND_FILE && !existsSync(`${this.folder}/${name}`);
        if (name === null || name === basename(this.folder) || lostFifo) this.watch();
        else if (name === COVER_FILE) this.lastCover = undefined;
        else if (name !== REPORT_FILE) return;
        this.changed?.();
      });
      this.watchesFolder = true;
    });
    if (!this.watchesFolder) this.attempt('wait for the folder', () => this.waitForFolder());
  }

  /** The plugin makes the folder too, once that is possible. This notices it without a timer. */
  private waitForFolder(): void {
    let missing = `${this.folder}/${REPORT_FILE}`;
    while (!isFolder(dirname(missing))) missing = dirname(missing);
    this.watchPath(dirname(missing), (name) => {
      if (name !== null && name !== basename(missing)) return;
      this.watch();
      this.changed?.();
    });
  }

  private watchPath(path: string, onEvent: (name: string | null) => void): void {
    this.watcher = watch(path, { persistent: false }, (_, name) => onEvent(name));
    this.watcher.on('error', () => onEvent(null));
  }

  private unwatch(): void {
    this.watcher?.close();
    this.watcher = undefined;
    this.watchesFolder = false;
    this.lastCover = undefined;
  }

  /** Gives undefined if the action fails, and logs only the first failure in a row. */
  private attempt<T>(task: string, action: () => T): T | undefined {
    try {
      const result = action();
      this.failedTasks.delete(task);
      return result;
    } catch (error) {
      const cause = systemCode(error) || messageOf(error);
      if (!this.failedTasks.has(task)) this.log.noisy(`Cannot ${task} in ${this.folder}: ${cause}.`);
      this.failedTasks.add(task);
      return undefined;
    }
  }
}
