import { readFileSync } from 'node:fs';

/** A file of this folder, with each `{name}` replaced by that entry of `values`. */
export function template(path: string, values: Record<string, string> = {}): Buffer {
  const text = readFileSync(new URL(path, import.meta.url), 'utf8');
  return Buffer.from(text.replace(/(?<!\$)\{(\w+)\}/g, (whole, name: string) => values[name] ?? whole));
}
