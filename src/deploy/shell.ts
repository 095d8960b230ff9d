import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../common/package.js';

/** One word of a POSIX shell, whatever the text holds. */
export function shellWord(text: string): string {
  return /^[\w./:@%+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The named files of scripts/device/, one after another. */
export function deviceScripts(...names: string[]): string {
  return names.map((name) => readFileSync(join(PACKAGE_ROOT, 'scripts/device', name), 'utf8')).join('\n');
}
