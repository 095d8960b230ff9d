import { dirname, join } from 'node:path';
import { type Disk, passOverAbsence, systemDisk } from './disk.js';
import { messageOf, systemCode } from './errors.js';
import { replaceFile } from './files.js';
import type { Log } from './log.js';

const MAX_FILE_BYTES = 2 * 1024 * 1024;

/** A JSON file of the state folder, with a format number. Without a folder it keeps nothing, and never fails. */
export class StateFile<T extends object> {
  /** `load` found a file that could not be used. */
  wasDamaged = false;
  private path: string | undefined;
  private complained = false;

  constructor(
    folder: string | undefined,
    private readonly name: string,
    private readonly format: number,
    private readonly log: Log,
    private readonly disk: Disk = systemDisk,
  ) {
    this.path = folder && join(folder, name);
  }

  /** `check` gives the content if it is right. A damaged file is moved aside, and a newer one left alone. */
  load(check: (content: T) => T | undefined): T | undefined {
    const { path } = this;
    if (!path) return undefined;
    try {
      const { format, ...content } = JSON.parse(this.disk.read(path, MAX_FILE_BYTES));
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

  /** Blocks until the file is written. */
  write(data: T): void {
    try {
      if (this.path) replaceFile(this.path, this.textOf(data));
    } catch (error) {
      this.complain(error);
    }
  }

  /**
   * Writes off the main thread; make one call at a time. Once it gives true, a power cut cannot undo the write.
   * With `nameForOld`, the file's earlier content is kept beside it under that name.
   */
  async writeDurably(data: T, nameForOld?: string): Promise<boolean> {
    const { path, disk } = this;
    if (!path) return true;
    const [folder, draft] = [dirname(path), `${path}.new`];
    try {
      disk.makeFolder(folder);
      await disk.write(draft, this.textOf(data));
      await disk.flush(draft);
      if (nameForOld) await disk.rename(path, join(folder, nameForOld)).catch(passOverAbsence);
      await disk.rename(draft, path);
      // Not every file system can flush a folder.
      await disk.flush(folder).catch(() => {});
      this.complained = false;
      return true;
    } catch (error) {
      this.complain(error);
      // The draft would take up what little room there is.
      await disk.remove(draft).catch(() => {});
      return false;
    }
  }

  private textOf(data: T): string {
    return `${JSON.stringify({ format: this.format, ...data })}\n`;
  }

  private moveAside(path: string, error: unknown): void {
    const cause = error instanceof SyntaxError ? 'it is not JSON' : messageOf(error);
    this.log.say(
      'warn',
      `Cannot use ${path} (${cause}). Going on without it; it is kept as ${this.name}.bad.`,
    );
    this.wasDamaged = true;
    try {
      this.disk.renameAtOnce(path, `${path}.bad`);
    } catch {
      this.path = undefined;
    }
  }

  private complain(error: unknown): void {
    const cure = 'Check the folder and its free space.';
    if (!this.complained) this.log.say('warn', `Cannot write ${this.path} (${systemCode(error)}). ${cure}`);
    this.complained = true;
  }
}
