// Changes single keys in the text of a config file, and leaves every other line as it is.
import { UsageError } from '../common/errors.js';
import { decodeConfig } from './decode.js';
import { canonical, Document, isTable, type Table } from './document.js';

export type ConfigValue = string | boolean | string[];

const STRING = /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'/.source;
/** A list, which may span lines and hold comments. */
const LIST = `\\[(?:${STRING}|#.*\\n|[^\\]"'#])*\\]`;
/** Splits text that starts with an assignment into `key = `, the value, and the rest of the value's last line. */
const ASSIGNMENT = new RegExp(`^([^=\\n]*=[^\\S\\n]*)(${STRING}|${LIST}|[^\\s#]*)(.*)`);

function entryOf(table: Table, name: string): unknown {
  return Object.entries(table).find(([written]) => canonical(written) === name)?.[1];
}

/** The value as the file has it, unchecked. Throws a UsageError, which names `path`, unless the text is TOML. */
export function writtenValue(text: string, path: string, table: string, key: string): unknown {
  const section = entryOf(new Document(text, path).root, table);
  return isTable(section) ? entryOf(section, key) : undefined;
}

function literalOf(value: ConfigValue): string {
  if (Array.isArray(value)) return `[${value.map(literalOf).join(', ')}]`;
  return JSON.stringify(value).replaceAll('\x7f', '\\u007f');
}

function commentsIn(text: string): string[] {
  return text.replace(new RegExp(`${STRING}|(#.*)`, 'g'), '$1').match(/#.*/g) ?? [];
}

/** Replaces or removes the assignment that starts at `lines[index]`. Comments that lose their place get a line each. */
function replaceAssignment(lines: string[], index: number, literal: string | undefined): string[] {
  const [whole = '', start = '', value = '', rest = ''] =
    ASSIGNMENT.exec(lines.slice(index).join('\n')) ?? [];
  const replacement =
    literal === undefined ? commentsIn(value + rest) : [...commentsIn(value), start + literal + rest];
  return [...lines.slice(0, index), ...replacement, ...lines.slice(index + whole.split('\n').length)];
}

/** Adds a key right under its table's header, which is at `headerLine` if the file has one. */
function addAssignment(
  lines: string[],
  headerLine: number | undefined,
  table: string,
  line: string,
): string[] {
  const insert = (index: number, ...added: string[]): string[] => [
    ...lines.slice(0, index),
    ...added,
    ...lines.slice(index),
  ];
  if (headerLine !== undefined) return insert(headerLine, line);
  // A table that is written as dotted keys may not get a header too.
  const dotted = lines.findIndex((other) => canonical(other).startsWith(`${table}.`));
  if (dotted >= 0) return insert(dotted, `${table}.${line}`);
  return insert(lines.length, ...(lines.at(-1)?.trim() ? [''] : []), `[${table}]`, line);
}

/** Sets a key, or with no value removes it. Throws a UsageError, which names `path`, where the layout prevents that. */
export function withKey(text: string, path: string, table: string, key: string, value?: ConfigValue): string {
  const hasValue = (candidate: string): boolean =>
    JSON.stringify(writtenValue(candidate, path, table, key)) === JSON.stringify(value);
  if (hasValue(text)) return text;
  const literal = value === undefined ? undefined : literalOf(value);
  const lines = text.replace(/\n$/, '').split('\n');
  const number = new Document(text, path).lineOf(table, 0, key);
  const edited =
    number === undefined || writtenValue(text, path, table, key) === undefined
      ? addAssignment(lines, number, table, `${key} = ${literal}`)
      : replaceAssignment(lines, number - 1, literal);
  const result = `${edited.join('\n')}\n`;
  try {
    if (hasValue(result)) return result;
  } catch {
    // The value was in an inline table or a multi-line string, and the message below says what to do.
  }
  throw new UsageError(`${path} is laid out so that ${table}.${key} cannot be set in it. Edit it by hand.`);
}

function encodeUtf16(text: string, original: Buffer, bigEndian: boolean): Buffer {
  const hasMark = original.readUInt16BE(0) === (bigEndian ? 0xfeff : 0xfffe);
  const ending = original.includes(bigEndian ? '\0\r' : '\r\0', 0, 'latin1') ? '\r\n' : '\n';
  const bytes = Buffer.from((hasMark ? '\ufeff' : '') + text.replaceAll('\n', ending), 'utf16le');
  return bigEndian ? bytes.swap16() : bytes;
}

/**
 * Turns edited text back into a file with the original's byte-order mark and line endings. Unless the file is UTF-16,
 * new lines are UTF-8 and unchanged lines keep their bytes, so a comment in an unknown code page survives.
 */
export function encodeLike(original: Buffer, text: string): Buffer {
  if (original[0] === 0xff || original[1] === 0) return encodeUtf16(text, original, false);
  if (original[0] === 0xfe || original[0] === 0) return encodeUtf16(text, original, true);
  const [, mark = '', body = ''] = /^((?:\xef\xbb\xbf)*)(.*)$/s.exec(original.toString('latin1')) ?? [];
  const ending = /\r*\n|\r/.exec(body)?.[0] ?? '\n';
  const rawLines = body.split(/\r*\n|\r/);
  const decodedLines = decodeConfig(original).split('\n');
  const rawOf = new Map(decodedLines.map((line, index) => [line, rawLines[index]]));
  const lines = text.split('\n').map((line) => rawOf.get(line) ?? Buffer.from(line).toString('latin1'));
  return Buffer.from(mark + lines.join(ending), 'latin1');
}
