import type { UsageError } from '../common/errors.js';
import { quoted, suggest } from '../common/text.js';
import { canonical, type Document, isTable, type Table, truthOf } from './document.js';
import { foreignCure, urlCure } from './foreign.js';

/** The keys of each section. The one with no name is the top of the file. */
const KEYS: Record<string, readonly string[]> = {
  '': ['broker', 'device', 'home_assistant', 'control', 'reading', 'log', 'rule'],
  broker: [
    ...['url', 'username', 'password', 'password_file', 'client_id', 'qos', 'mode', 'wait_for_connack'],
    ...['ca_file', 'cert_file', 'key_file', 'server_name'],
  ],
  device: ['name', 'prefix'],
  home_assistant: ['discovery', 'prefix'],
  control: ['allow', 'accept_retained'],
  reading: ['details', 'highlights', 'idle_minutes', 'ignore', 'time_zone'],
  log: ['level'],
  rule: ['service', 'event', 'property', 'every', 'topic', 'payload', 'retain'],
};
const MAX_TEXT_LENGTH = 1000;

type Check = (text: string) => string | undefined;

function misplacedCure(key: string): string | undefined {
  const home = Object.keys(KEYS).find((section) => section && KEYS[section]?.includes(key));
  return home && `Move it under ${home === 'rule' ? '[[rule]]' : `[${home}]`}.`;
}

/** One table of the config file. Its getters give typed values, or an error with the line. */
export class Section {
  private readonly values = new Map<string, unknown>();

  constructor(
    private readonly document: Document,
    table: Table = document.root,
    private readonly name: string = '',
    private readonly index: number = 0,
  ) {
    const known = KEYS[name] ?? [];
    for (const [written, value] of Object.entries(table)) {
      const key = canonical(written);
      if (this.values.has(key)) throw this.error(key, 'is there twice, in different spellings. Keep one');
      if (!known.includes(key)) {
        const foreign = KEYS.broker?.includes(key) ? undefined : foreignCure(name, key, table);
        const cure = foreign ?? misplacedCure(key) ?? suggest(key, known);
        const what = `${isTable(value) ? 'section' : 'key'} ${quoted(written)}${name && ` in [${name}]`}`;
        throw document.error(document.lineOf(name, index, key), `unknown ${what}. ${cure}`);
      }
      this.values.set(key, value);
    }
  }

  error(key: string, problem: string): UsageError {
    const line = this.document.lineOf(this.name, this.index, key);
    return this.document.error(line, `${this.name && `${this.name}.`}${key} ${problem}`);
  }

  has(key: string): boolean {
    return this.values.has(key);
  }

  /** Whether the key's value stands in double quotes and has a backslash, which TOML takes for an escape. */
  escaped(key: string): boolean {
    const line = this.document.textOf(this.document.lineOf(this.name, this.index, key));
    return this.has(key) && /^[^=]*=\s*"(""|)[^"]*\\/.test(line);
  }

  section(key: string): Section {
    const table = this.values.get(key) ?? {};
    if (!isTable(table)) {
      const cure = key === 'broker' ? urlCure('', this.document.root) : `Write [${key}] on a line of its own`;
      throw this.error(key, `is a section. ${cure}`);
    }
    return new Section(this.document, table, key);
  }

  sections(key: string, limit: number): Section[] {
    const tables = [this.values.get(key) ?? []].flat();
    if (!tables.every(isTable)) throw this.error(key, `is a list of sections. Start each with [[${key}]]`);
    if (tables.length > limit) throw this.error(key, `is there more than ${limit} times. Remove some`);
    return tables.map((table, index) => new Section(this.document, table, key, index));
  }

  /** Gives a text exactly as it was written, which a password needs. */
  exact(key: string): string | undefined {
    const value = this.values.get(key);
    if (value === undefined) return undefined;
    if (typeof value !== 'string') throw this.error(key, 'must be text. Put it in quotes');
    if (value.length > MAX_TEXT_LENGTH)
      throw this.error(key, `is longer than ${MAX_TEXT_LENGTH} characters. Shorten it`);
    return value;
  }

  /**
   * Gives a text with no spaces around it, and with ordinary spaces in place of non-breaking ones. An empty text
   * counts as absent.
   */
  text(key: string, check?: Check): string | undefined {
    const text = this.exact(key)?.replaceAll('\u00a0', ' ').trim();
    const problem = text ? check?.(text) : undefined;
    if (problem) throw this.error(key, problem);
    return text || undefined;
  }

  required(key: string, example: string, check?: Check): string {
    const text = this.text(key, check);
    if (text === undefined) throw this.error(key, `is missing. Add it, as in ${key} = "${example}"`);
    return text;
  }

  integer(key: string, min: number, max: number): number | undefined {
    const value = this.values.get(key);
    if (value === undefined) return undefined;
    const number = typeof value === 'string' && /^\s*\d+\s*$/.test(value) ? Number(value) : value;
    if (typeof number === 'number' && Number.isInteger(number) && number >= min && number <= max)
      return number;
    throw this.error(
      key,
      max === min + 1 ? `must be ${min} or ${max}` : `must be a whole number from ${min} to ${max}`,
    );
  }

  boolean(key: string): boolean | undefined {
    const value = this.values.get(key);
    if (value === undefined) return undefined;
    const truth = truthOf(value);
    if (truth === undefined) throw this.error(key, 'must be true or false');
    return truth;
  }

  choice<T extends string>(key: string, choices: readonly T[]): T | undefined {
    const word = this.text(key);
    return word === undefined ? undefined : this.pick(key, word, choices);
  }

  choices<T extends string>(key: string, choices: readonly T[]): T[] {
    const words = this.list(key, `words in quotes, as in ["${choices[0]}"]`);
    return [...new Set(words.map((word) => this.pick(key, word, choices)))];
  }

  /** A list of at most `limit` texts, each with plain spaces and none around it. */
  texts(key: string, example: string, limit: number, check: Check): string[] {
    const written = this.list(key, `texts in quotes, as in ["${example}"]`);
    const texts = written.map((text) => text.replaceAll('\u00a0', ' ').replace(/^ +| +$/g, ''));
    if (texts.length > limit) throw this.error(key, `has more than ${limit} entries. Remove some`);
    const problem = texts.map(check).find(Boolean);
    if (problem) throw this.error(key, problem);
    return texts;
  }

  /** A single text counts as a list of one. */
  private list(key: string, ofWhat: string): string[] {
    const items = [this.values.get(key) ?? []].flat();
    if (!items.every((item) => typeof item === 'string'))
      throw this.error(key, `must be a list of ${ofWhat}`);
    return items;
  }

  private pick<T extends string>(key: string, word: string, choices: readonly T[]): T {
    const choice = choices.find((known) => known === canonical(word));
    if (choice === undefined) throw this.error(key, `cannot be ${quoted(word)}. ${suggest(word, choices)}`);
    return choice;
  }
}
