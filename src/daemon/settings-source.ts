import { messageOf } from '../common/errors.js';
import { replaceFile } from '../common/files.js';
import type { Log } from '../common/log.js';
import { loadSettings, readConfigFile, type Settings } from '../config/load.js';

/**
 * Reads the config file at the start and on request. If the file breaks or vanishes, the last good settings stay in
 * force.
 */
export class SettingsSource {
  /** Whether the file could be read at the last attempt, whatever it held. */
  isReadable = false;
  private inForce = '';
  private complaint = '';

  constructor(
    private readonly path: string,
    /** Where a copy of the last good file is kept, to start from when the real one cannot be used. */
    private readonly lastGoodPath: string | undefined,
    private readonly log: Log,
  ) {}

  async first(): Promise<Settings> {
    const settings = await this.load().catch(async (error: unknown) => {
      const copy = await this.readLastGood();
      if (!copy) throw error;
      const lastGood = await loadSettings(this.path, copy).catch(() => Promise.reject(error));
      this.complain(error);
      return lastGood;
    });
    this.inForce = JSON.stringify(settings);
    return settings;
  }

  /** The settings, if they are good and differ from the last ones. */
  async changed(): Promise<Settings | undefined> {
    try {
      const settings = await this.load();
      const before = this.inForce;
      this.inForce = JSON.stringify(settings);
      this.complaint = '';
      return this.inForce === before ? undefined : settings;
    } catch (error) {
      this.complain(error);
      return undefined;
    }
  }

  private complain(error: unknown): void {
    const complaint = messageOf(error);
    if (complaint !== this.complaint)
      this.log.say('warn', `${complaint} The last good settings stay in force.`);
    this.complaint = complaint;
  }

  private async readLastGood(): Promise<Buffer | undefined> {
    return this.lastGoodPath ? readConfigFile(this.lastGoodPath).catch(() => undefined) : undefined;
  }

  private async load(): Promise<Settings> {
    this.isReadable = false;
    const bytes = await readConfigFile(this.path);
    this.isReadable = true;
    const settings = await loadSettings(this.path, bytes);
    if (this.lastGoodPath && !(await this.readLastGood())?.equals(bytes)) {
      try {
        replaceFile(this.lastGoodPath, bytes);
      } catch (error) {
        this.log.say('debug', `No copy of the config: ${messageOf(error)}`);
      }
    }
    return settings;
  }
}
