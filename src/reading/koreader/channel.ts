// The daemon's end of the channel to the KOReader plugin: one file each way, in a folder on a tmpfs.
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
  unlinkSync,
  watch,
  writeFileSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { messageOf, systemCode } from '../../common/errors.js';
import { readIfPresent } from '../../common/files.js';
import type { Log } from '../../common/log.js';
import {
  cutToBytes,
  type KoreaderReport,
  MAX_REPORT_BYTES,
  parseReport,
  type SignedReport,
  TEXT_BYTES,
} from './report.js';

export const CHANNEL_FOLDER = '/var/tmp/kindle-mqtt';
export const REPORT_FILE = 'koreader.json';
export const MESSAGE_FILE = 'message';
const KOREADER_FOLDER = '/mnt/us/koreader';

const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK, O_DIRECTORY } = constants;

/** When a process started, in clock ticks since boot. Undefined if it has ended, also as a zombie. */
export function startOfProcess(pid: number): number | undefined {
  const stat = readIfPresent(`/proc/${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return /^[^ZXx]$/.test(fields[0] ?? '') ? Number(fields[19]) : undefined;
}

function withOpen<T>(path: string, flags: number, use: (file: number) => T): T {
  const file = openSync(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | flags);
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

export class KoreaderChannel {
  private readonly folder: string;
  private changed: (() => void) | undefined;
  private watcher: FSWatcher | undefined;
  /** What has been logged and has not worked since. */
  private readonly troubles = new Set<string>();

  /** `root` is '' on a Kindle. */
  constructor(
    private readonly root: string,
    private readonly log: Log,
  ) {
    this.folder = root + CHANNEL_FOLDER;
  }

  /** Calls back once soon after it returns, and whenever the report may have changed. Sets no timer. */
  start(changed: () => void): void {
    this.changed = changed;
    this.watch();
    queueMicrotask(() => this.changed?.());
  }

  /** Undefined when there is no report, it is invalid, or its writer is dead. A death causes no callback. */
  read(): KoreaderReport | undefined {
    if (this.changed && !this.watcher) this.watch();
    const signed = this.load();
    return signed && startOfProcess(signed.pid) === signed.started ? signed.report : undefined;
  }

  /** `heard`: the plugin has written since boot, though its KOReader may have ended. Changes nothing. */
  survey(): { koreader: boolean; plugin: boolean; heard: boolean } {
    const home = this.root + KOREADER_FOLDER;
    return {
      koreader: existsSync(`${home}/reader.lua`),
      plugin: existsSync(`${home}/plugins/kindle-mqtt.koplugin/main.lua`),
      heard: this.load() !== undefined,
    };
  }

  /** Leaves a message for the plugin, in place of any that waits. */
  show(text: string): void {
    this.attempt('leave a message for KOReader', () => {
      this.claimFolder();
      const path = `${this.folder}/${MESSAGE_FILE}`;
      rmSync(`${path}.new`, { force: true });
      writeFileSync(`${path}.new`, cutToBytes(text, TEXT_BYTES), { flag: 'wx', mode: 0o600 });
      renameSync(`${path}.new`, path);
    });
  }

  stop(): void {
    this.changed = undefined;
    this.unwatch();
  }

  private load(): SignedReport | undefined {
    return this.attempt("read KOReader's report", () => {
      const path = `${this.folder}/${REPORT_FILE}`;
      if (!existsSync(path) || !lstatSync(this.folder).isDirectory()) return undefined;
      const text = withOpen(path, 0, (file) => {
        const info = fstatSync(file);
        if (!info.isFile()) throw new Error('it is not a file');
        if (info.size > MAX_REPORT_BYTES) throw new Error(`it is larger than ${MAX_REPORT_BYTES / 1024} kB`);
        const bytes = Buffer.allocUnsafe(info.size);
        return bytes.toString('utf8', 0, readSync(file, bytes));
      });
      const signed = parseReport(text);
      if (!signed) throw new Error('it is not what the plugin writes');
      return signed;
    });
  }

  /** Anyone may write to /var/tmp, the plugin cannot choose a mode, and the framework widens modes there. */
  private claimFolder(): void {
    const found = lstatSync(this.folder, { throwIfNoEntry: false });
    if (found && !found.isDirectory()) unlinkSync(this.folder);
    if (!found) mkdirSync(dirname(this.folder), { recursive: true });
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    withOpen(this.folder, O_DIRECTORY, (folder) => {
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
      this.watcher = watch(this.folder, { persistent: false }, (_, name) => this.notice(name));
      this.watcher.on('error', () => this.notice(null));
    });
  }

  private unwatch(): void {
    this.watcher?.close();
    this.watcher = undefined;
  }

  private notice(name: string | null): void {
    // An event with the folder's own name: it was deleted, moved or given another mode.
    if (name === null || name === basename(this.folder)) this.watch();
    else if (name !== REPORT_FILE) return;
    this.changed?.();
  }

  private attempt<T>(task: string, action: () => T): T | undefined {
    try {
      const result = action();
      this.troubles.delete(task);
      return result;
    } catch (error) {
      const cause = systemCode(error) || messageOf(error);
      if (!this.troubles.has(task)) this.log.noisy(`Cannot ${task} in ${this.folder}: ${cause}.`);
      this.troubles.add(task);
      return undefined;
    }
  }
}
