// A file system in memory that can fill up, and that loses at a power cut whatever has not been flushed.
const failure = (code) => Object.assign(new Error(code), { code });

export class FakeDisk {
  /** Each file is `{ text, flushed }`, by path. */
  files = new Map();
  /** The names as they were at the last flush of the folder. */
  flushedNames = new Map();
  /** Only empty files can be written. */
  full = false;
  /** The paths written so far. */
  writes = [];
  /** Is called ahead of each change, and may end the process. */
  beforeChange = () => {};
  #process = 0;

  put(path, text) {
    this.files.set(path, { text, flushed: text });
    this.flushedNames = new Map(this.files);
  }

  json(path) {
    return JSON.parse(this.files.get(path).text);
  }

  /** The calls of the process that was connected last never return. */
  disconnect() {
    this.#process++;
  }

  /** With `namesSurvive`, the folder has reached the flash by itself, ahead of the files' content. */
  cutPower(namesSurvive = false) {
    this.disconnect();
    if (!namesSurvive) this.files = new Map(this.flushedNames);
    for (const file of this.files.values()) file.text = file.flushed;
    this.flushedNames = new Map(this.files);
  }

  /** Gives the Disk of a new process. */
  connect() {
    const process = ++this.#process;
    const existing = (path) => {
      if (!this.files.has(path)) throw failure('ENOENT');
      return this.files.get(path);
    };
    const rename = (from, to) => {
      this.files.set(to, existing(from));
      this.files.delete(from);
    };
    const change =
      (work) =>
      async (...args) => {
        if (process === this.#process) this.beforeChange();
        return process === this.#process ? work(...args) : new Promise(() => {});
      };
    return {
      read: (path) => existing(path).text,
      exists: (path) => this.files.has(path),
      renameAtOnce: rename,
      makeFolder: () => {},
      write: change((path, text) => {
        const file = this.files.get(path) ?? { flushed: '' };
        this.files.set(path, Object.assign(file, { text: this.full ? '' : text }));
        if (this.full && text) throw failure('ENOSPC');
        this.writes.push(path);
      }),
      flush: change((path) => {
        const file = this.files.get(path);
        if (file) file.flushed = file.text;
        else this.flushedNames = new Map(this.files);
      }),
      rename: change(rename),
      remove: change((path) => void this.files.delete(path)),
    };
  }
}
