import { parse, TomlError } from 'smol-toml';
import { UsageError } from '../common/errors.js';

export type Table = Record<string, unknown>;

const STRING_OR_ODD_SPACE = /("(?:[^"\\]|\\.)*"|'[^']*')|[\p{Space_Separator}\p{Format}]/gu;
const BARE_BOOLEAN = /^([^=]*=\s*)(true|false)(?=\s*(#|$))/i;

/** Causes of a syntax error, by the look of its line. The line itself is never shown: it may hold a password. */
const CAUSES: [RegExp, string][] = [
  [
    /[=[,]\s*[\u2018-\u201f\xab\xbb]|=\s*["'][^"']*[\u2018-\u201f\xbb]\s*($|#|\])/,
    'it has curly quotes. Use straight ones ("), and turn off smart quotes',
  ],
  [/=\s*"[^"]*\\/, "a backslash inside double quotes starts an escape. Double it, or use 'single quotes'"],
  [/^\s*(;|\/\/)/, 'a comment starts with #. Put one in front'],
  [/^\s*\w+\s*:/, 'it has a colon after the key. Write key = "value"'],
  [/^[^=]*=\s*(#|$)/, 'the value is missing. Give one, or remove the line'],
  [
    /^[^=]*=\s*[^\s"'[{]/,
    'the value is not a number, true or false. Put text in quotes, as in key = "value"',
  ],
  [/^\s*[^\s=[#][^=]*$/, 'it is not a setting. Write key = "value", or put # in front of a comment'],
];

/**
 * Corrects the mistakes that can mean only one thing: "True" from a phone's keyboard, unusual kinds of space, and a
 * pasted code fence.
 */
function mend(line: string): string {
  return line
    .replace(/^\s*```\w*\s*$/, '')
    .replace(STRING_OR_ODD_SPACE, (_, text?: string) => text ?? ' ')
    .replace(BARE_BOOLEAN, (_, key: string, value: string) => key + value.toLowerCase());
}

/** The parsed TOML of a config file. It can also find the line on which a key stands, for error messages. */
export class Document {
  readonly root: Table;
  private readonly lines: string[];

  constructor(
    text: string,
    private readonly name: string,
  ) {
    this.lines = text.split('\n');
    if (text.startsWith('{\\rtf')) {
      throw this.error(1, 'this is rich text. Save it as plain text (TextEdit: Format, Make Plain Text)');
    }
    if (text.includes('\0')) throw this.error(1, 'this is not a text file. Save it as plain text, in UTF-8');
    this.root = this.parse();
  }

  error(line: number | undefined, problem: string): UsageError {
    return new UsageError(
      `${this.name}${line ? `, line ${line}` : ''}: ${problem.replace(/(?<![.?])$/, '.')}`,
    );
  }

  /** The line of a key in the `index`th table of that name, or else of the table's header. */
  lineOf(table: string, index: number, key?: string): number | undefined {
    let inside = table === '';
    let header: number | undefined;
    let seen = 0;
    for (const [number, line] of this.lines.entries()) {
      const [, bracket, name = ''] = /^\s*(\[*)\s*["']?([^"'=\]]*)/.exec(line) ?? [];
      const word = canonical(name);
      if (bracket) inside = word === table && seen++ === index;
      if (bracket && (inside || (table === '' && word === key))) header = number + 1;
      if (!bracket && (inside ? word === key : word === `${table}.${key}`)) return number + 1;
    }
    return header;
  }

  textOf(line: number | undefined): string {
    return this.lines[(line ?? 0) - 1] ?? '';
  }

  private parse(): Table {
    for (;;) {
      try {
        return parse(this.lines.join('\n'));
      } catch (error) {
        if (!(error instanceof TomlError)) throw error;
        const line = this.textOf(error.line);
        this.lines[error.line - 1] = mend(line);
        if (mend(line) !== line) continue;
        const reason = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '') ?? '';
        const cause = reason.includes('redefine')
          ? 'this key or section is there twice. Keep one'
          : CAUSES.find(([pattern]) => pattern.test(line))?.[1];
        throw this.error(error.line, cause ?? `${reason}. Check its quotes and brackets`);
      }
    }
  }
}

/**
 * Gives the standard spelling of a key or a choice. Letter case, full-width letters and - in place of _ make no
 * difference.
 */
export function canonical(word: string): string {
  return word.normalize('NFKC').trim().toLowerCase().replaceAll('-', '_');
}

export function isTable(value: unknown): value is Table {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** Yes or no in any usual spelling, or undefined for anything else. */
export function truthOf(value: unknown): boolean | undefined {
  const word = isTable(value) ? '' : canonical(String(value));
  if (/^(true|yes|on|1)$/.test(word)) return true;
  return /^(false|no|off|0)$/.test(word) ? false : undefined;
}
