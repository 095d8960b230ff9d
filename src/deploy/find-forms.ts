// Finds the copies of settings.txt on a Kindle's drive, wherever owners, editors and unpackers leave them.
import { type Dirent, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { FORM_TITLE } from './settings-form.js';

/** Editors add an extension that the system then hides. */
export const FORM_FILE_NAME = /^settings(\.txt|\.rtf)*$/i;
/** Our own folders, those that Extract All names after the zip, and those in which TextEdit keeps a backup. */
const SEARCHED_FOLDER = /^(kindle-mqtt|settings\.txt)/i;
/** In these folders, settings.txt is ours even if the owner has deleted its comments. */
const OWN_FOLDER = /^kindle-mqtt(-setup.*)?$/;
const MAX_DEPTH = 3;
const MAX_FORM_BYTES = 64 * 1024;

export interface FormsOnDrive {
  /** The files that the owner means to be read. */
  forms: string[];
  /** Those, and every backup and deleted copy. Any of them may hold the password. */
  copies: string[];
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !name.includes('\n'));
  } catch {
    return []; // Most of the places that are searched do not exist.
  }
}

function isForm(path: string): boolean {
  if (!/settings/i.test(basename(path)) || statSync(path).size > MAX_FORM_BYTES) return false;
  if (OWN_FOLDER.test(basename(dirname(path))) && FORM_FILE_NAME.test(basename(path))) return true;
  // Without its zero bytes, UTF-16 reads as the other encodings do.
  return readFileSync(path, 'latin1').replaceAll('\0', '').includes(FORM_TITLE);
}

function formsUnder(folder: string, depth: number = 0): string[] {
  return entriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isFile()) return isForm(path) ? [path] : [];
    return depth < MAX_DEPTH && SEARCHED_FOLDER.test(entry.name) ? formsUnder(path, depth + 1) : [];
  });
}

export function findForms(drive: string): FormsOnDrive {
  const inUse = ['', 'documents', 'extensions'].flatMap((place) => formsUnder(join(drive, place))).sort();
  const macBin = join(drive, '.Trashes');
  const deleted = entriesOf(macBin).flatMap(({ name }) => formsUnder(join(macBin, name)));
  const isMeant = (path: string): boolean =>
    FORM_FILE_NAME.test(basename(path)) && !/^settings/i.test(basename(dirname(path)));
  return { forms: inUse.filter(isMeant), copies: [...inUse, ...deleted] };
}
