import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../common/package.js';

const PLAIN = /^[\w./:@%+-]+$/;

/** One word of a POSIX shell, whatever the text holds. */
export function shellWord(text: string): string {
  return PLAIN.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Lines that set shell variables. */
export function shellAssignments(variables: Record<string, string | number>): string {
  return Object.entries(variables)
    .map(([name, value]) => `${name}=${shellWord(String(value))}`)
    .join('\n');
}

/**
 * One word of a command to show on Windows. Only double quotes work in cmd.exe, and some characters keep a special
 * meaning inside them, so those are shown as `?`.
 */
export function windowsWord(text: string): string {
  const inert = text.replace(/["$`%!\\“”„]/g, '?');
  return PLAIN.test(inert) ? inert : `"${inert}"`;
}

/** The named files of scripts/device/, one after another. */
export function deviceScripts(...names: string[]): string {
  return names.map((name) => readFileSync(join(PACKAGE_ROOT, 'scripts/device', name), 'utf8')).join('\n');
}
