import { readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, systemCode } from '../common/errors.js';
import { replaceFile } from '../common/files.js';
import type { Log } from '../common/log.js';

const FORMAT = 1;
const MAX_FILE_BYTES = 1024 * 1024;
const MAX_TOPICS = 1000;

/** What this Kindle has put on the broker, so that it can be taken away again. */
export interface Stored {
  id?: string;
  retained: string[];
  /** The platform of each announced component. */
  components: Record<string, string>;
}

const allText = (values: unknown[]): boolean => values.every((value) => typeof value === 'string');

/** state.json in the state folder, or only memory without one. It is written when its content changes. */
export class Store {
  data: Stored = { retained: [], components: {} };
  private path: string | undefined;
  private complained = false;

  constructor(
    folder: string | undefined,
    private readonly log: Log,
  ) {
    this.path = folder && join(folder, 'state.json');
    if (this.path) this.load(this.path);
  }

  save(changes: Partial<Stored>): void {
    const data = { ...this.data, ...changes };
    data.retained = data.retained.slice(-MAX_TOPICS);
    if (JSON.stringify(data) === JSON.stringify(this.data)) return;
    this.data = data;
    if (!this.path) return;
    try {
      replaceFile(this.path, `${JSON.stringify({ format: FORMAT, ...data })}\n`);
    } catch (error) {
      if (!this.complained)
        this.log.say(
          'warn',
          `Cannot write ${this.path} (${systemCode(error)}). Check the folder and its free space.`,
        );
      this.complained = true;
    }
  }

  private load(path: string): void {
    try {
      if (statSync(path).size > MAX_FILE_BYTES) throw new Error('it is too large');
      const { format, id, retained, components } = JSON.parse(readFileSync(path, 'utf8'));
      if (format > FORMAT) {
        this.log.say('warn', `${path} is from a newer kindle-mqtt, and is left alone. Upgrade to use it.`);
        this.path = undefined;
      } else if (
        format === FORMAT &&
        Array.isArray(retained) &&
        allText([id ?? '', ...retained, ...Object.values(components)])
      ) {
        this.data = { id, retained, components };
      } else {
        throw new Error('its content is wrong');
      }
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return;
      this.log.say(
        'warn',
        `Cannot use ${path} (${messageOf(error)}). Starting afresh; it is kept as state.json.bad.`,
      );
      try {
        renameSync(path, `${path}.bad`);
      } catch {
        this.path = undefined;
      }
    }
  }
}
