import type { HashRow, HashValue, LipcValue } from './binding.js';

/** A hash's value in a form that fits text and JSON: a blob becomes its bytes in hexadecimal. */
export function printable(value: HashValue): LipcValue {
  return typeof value === 'object' ? Buffer.from(value).toString('hex') : value;
}

/** The rows as a JSON array of objects. */
export function hashToJson(rows: readonly HashRow[]): string {
  return JSON.stringify(
    rows.map((row) => Object.fromEntries(Object.entries(row).map(([key, value]) => [key, printable(value)]))),
  );
}
