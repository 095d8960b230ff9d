import {
  closeSync,
  fsync,
  mkdirSync,
  open,
  readFileSync,
  rename,
  renameSync,
  statSync,
  writeFile,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, systemCode } from './errors.js';
import { replaceFile } from './files.js';
import type { Log } from './log.js';

const MAX_FILE_BYTES = 1024 * 1024;

async function flushed(path: string, flags: string, text?: string): Promise<void> {
  const file = await promisify(open)(path, flags, 0o600);
  try {
    if (text !== undefined) await promisify(writeFile)(file, text);
    await promisify(fsync)(file);
  } finally {
    closeSync(file);
  }
}

/** A JSON file of the state folder, with a format number. Without a folder it keeps nothing, and never fails. */
export class StateFile<T extends object> {
  private path: string | undefined;
  private complained = false;

  constructor(
    folder: string | undefined,
    private readonly name: string,
    private readonly format: number,
    private readonly log: Log,
  ) {
    this.path = folder && join(folder, name);
  }

  /** `check` gives the content if it is right. A damaged file is moved aside, and a newer one left alone. */
  load(check: (content: T) => T | undefined): T | undefined {
    const { path } = this;
    if (!path) return undefined;
    try {
      if (statSync(path).size > MAX_FILE_BYTES) throw new Error('it is too large');
      const { format, ...content } = JSON.parse(readFileSync(path, 'utf8'));
      const data = format === this.format ? check(content) : undefined;
      if (data) return data;
      if (!(format > this.format)) throw new Error('its content is wrong');
      this.log.say('warn', `${path} is from a newer kindle-mqtt, and is left alone. Upgrade to use it.`);
      this.path = undefined;
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') this.moveAside(path, error);
    }
    return undefined;
  }

  write(data: T): void {
    try {
      if (this.path) replaceFile(this.path, this.textOf(data));
    } catch (error) {
      this.complain(error);
    }
  }

  /** Off the main thread, and one call at a time. Once it gives true, a power cut cannot undo it. */
  async writeDurably(data: T): Promise<boolean> {
    const { path } = this;
    if (!path) return true;
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      await flushed(`${path}.new`, 'w', this.textOf(data));
      await promisify(rename)(`${path}.new`, path);
      // Not every file system can flush a folder.
      await flushed(dirname(path), 'r').catch(() => {});
      return true;
    } catch (error) {
      this.complain(error);
      return false;
    }
  }

  private textOf(data: T): string {
    return `${JSON.stringify({ format: this.format, ...data })}\n`;
  }

  private moveAside(path: string, error: unknown): void {
    const cause = error instanceof SyntaxError ? 'it is not JSON' : messageOf(error);
    this.log.say('warn', `Cannot use ${path} (${cause}). Starting afresh; it is kept as ${this.name}.bad.`);
    try {
      renameSync(path, `${path}.bad`);
    } catch {
      this.path = undefined;
    }
  }

  private complain(error: unknown): void {
    if (!this.complained)
      this.log.say(
        'warn',
        `Cannot write ${this.path} (${systemCode(error)}). Check the folder and its free space.`,
      );
    this.complained = true;
  }
}
