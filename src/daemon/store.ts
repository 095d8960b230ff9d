import type { Log } from '../common/log.js';
import { StateFile } from '../common/state-file.js';

const FORMAT = 1;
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
  data: Stored;
  private readonly file: StateFile<Stored>;

  constructor(folder: string | undefined, log: Log) {
    this.file = new StateFile(folder, 'state.json', FORMAT, log);
    const stored = this.file.load(({ id, retained, components }) =>
      Array.isArray(retained) && allText([id ?? '', ...retained, ...Object.values(components)])
        ? { id, retained, components }
        : undefined,
    );
    this.data = stored ?? { retained: [], components: {} };
  }

  save(changes: Partial<Stored>): void {
    const data = { ...this.data, ...changes };
    data.retained = data.retained.slice(-MAX_TOPICS);
    if (JSON.stringify(data) === JSON.stringify(this.data)) return;
    this.data = data;
    this.file.write(data);
  }
}
