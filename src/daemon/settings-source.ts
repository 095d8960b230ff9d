import { messageOf } from '../common/errors.js';
import { replaceFile } from '../common/files.js';
import type { Log } from '../common/log.js';
import { loadSettings, readConfigFile, type Settings } from '../config/load.js';

/** The config file, read again and again. One that breaks or vanishes leaves the last good settings in force. */
export class SettingsSource {
  /** Whether the file could be read at the last attempt, whatever it held. */
  isReadable = false;
  private inForce = '';
  private complaint = '';

  constructor(
    private readonly path: string,
    /** Where a copy of the last good file is kept, to start from when the real one cannot be used. */
    private readonly sparePath: string | undefined,
    private readonly log: Log,
  ) {}

  async first(): Promise<Settings> {
    const settings = await this.load().catch(async (error: unknown) => {
      const spare = await this.readSpare();
      if (!spare) throw error;
      const lastGood = await loadSettings(this.path, spare).catch(() => Promise.reject(error));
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

  private async readSpare(): Promise<Buffer | undefined> {
    return this.sparePath ? readConfigFile(this.sparePath).catch(() => undefined) : undefined;
  }

  private async load(): Promise<Settings> {
    this.isReadable = false;
    const bytes = await readConfigFile(this.path);
    this.isReadable = true;
    const settings = await loadSettings(this.path, bytes);
    if (this.sparePath && !(await this.readSpare())?.equals(bytes)) {
      try {
        replaceFile(this.sparePath, bytes);
      } catch (error) {
        this.log.say('debug', `No spare copy of the config: ${messageOf(error)}`);
      }
    }
    return settings;
  }
}
