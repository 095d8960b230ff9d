// The part of the set-up over USB that reads what the owner typed. scripts/device/guided-setup.sh does the rest.
import { existsSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { messageOf, UsageError } from '../common/errors.js';
import { replaceFile } from '../common/files.js';
import { readConfigFile } from '../config/load.js';
import { pathInUse } from '../config/read.js';
import { applyChanges, type ConfigChanges, checkChanges, PASSWORD_PATH } from '../deploy/config-edit.js';
import { FORM_FILE_NAME, findForms } from '../deploy/find-forms.js';
import { FORM_NAME, type Form, formText, parseForm } from '../deploy/settings-form.js';
import { formatEndpoint, parseBrokerUrl } from '../mqtt/url.js';
import type { Call, Command } from './command.js';

const SMART_PUNCTUATION = /[\u2013\u2014\u2018-\u201e\u2026]/;

function formsInFolder(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder).sort() : [];
  return names.filter((name) => FORM_FILE_NAME.test(name)).map((name) => join(folder, name));
}

/** What is filled in, in the files at `paths`. Errors name a file by its path from folder `base`. */
async function filledForm(paths: string[], base: string): Promise<Form> {
  const filled = new Map<string, Form>();
  for (const path of paths) {
    const name = relative(base, path);
    const form = parseForm(await readConfigFile(path), name);
    if (Object.keys(form).length > 0) filled.set(name, form);
  }
  if (new Set([...filled.values()].map((form) => formText(form))).size > 1)
    throw new UsageError(`${[...filled.keys()].join(' and ')} differ. Delete the one that you do not want.`);
  return [...filled.values()][0] ?? {};
}

function changesOf(form: Form): ConfigChanges {
  const broker = form.broker === undefined ? undefined : parseBrokerUrl(form.broker);
  for (const key of ['username', 'password'] as const) {
    if (broker?.[key] && (form[key] ?? broker[key]) !== broker[key])
      throw new UsageError(`The ${key} differs from the one in the broker line. Keep one.`);
  }
  const username = form.username ?? broker?.username;
  const changes = { ...form, broker, username, password: form.password ?? (broker?.password || undefined) };
  if (username === '' && changes.password === undefined) return { ...changes, password: '' };
  checkChanges(changes);
  return changes;
}

/** Runs `work`, and rewords an error about one of install's flags so that it names the form's line instead. */
function inFormTerms<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const message = messageOf(error).replace('Add --', 'Fill in ').replace(/^--/, '');
    throw new UsageError(message.startsWith('/') ? message : `${FORM_NAME}: ${message}`);
  }
}

/** Writes the config and the password that `form` makes of the config at `path` into folder `out`. */
async function convert(form: Form, path: string, out: string): Promise<void> {
  const existing = existsSync(await pathInUse(path)) ? await readConfigFile(path) : Buffer.alloc(0);
  if (existing.length === 0 && form.broker === undefined)
    throw new UsageError(
      `${FORM_NAME} names no broker. Type its address after "broker =", and save the file.`,
    );
  const changes = inFormTerms(() => changesOf(form));
  const { config, text, password } = inFormTerms(() => applyChanges(changes, existing));
  if (config.broker.files.password_file === PASSWORD_PATH && !password && !existsSync(PASSWORD_PATH))
    throw new UsageError(`The stored password is gone. Type it again after "password =" in ${FORM_NAME}.`);

  if (text) replaceFile(join(out, 'config.toml'), text);
  if (password) replaceFile(join(out, 'password'), `${password}\n`);
  const broker = changes.broker?.username ? formatEndpoint(changes.broker) : form.broker;
  replaceFile(join(out, FORM_NAME), formText({ ...changes, broker, password: undefined }));
  if (SMART_PUNCTUATION.test(password ?? ''))
    console.log(
      'warn password: it has a curly quote or a long dash. If the editor made that, paste it instead.',
    );
}

async function readSettings(call: Call): Promise<void> {
  const [drive, path, out] = [call.optional('drive'), call.required('config'), call.required('out')];
  if (drive === undefined) {
    const folder = call.required('folder');
    return convert(await filledForm(formsInFolder(folder), folder), path, out);
  }
  const { forms, copies } = findForms(drive);
  const form = await filledForm(forms, drive);
  if (Object.keys(form).length > 0) await convert(form, path, out);
  replaceFile(join(out, 'forms'), copies.map((copy) => `${copy}\n`).join(''));
}

export const readSettingsCommand: Command = {
  name: 'read-settings',
  operands: [],
  summary: `For the set-up over USB: turn a filled-in ${FORM_NAME} into a config`,
  options: {
    folder: { value: 'DIR', help: `Holds ${FORM_NAME}` },
    drive: { value: 'DIR', help: 'Search this drive instead, and list the copies found in the file "forms"' },
    config: { value: 'FILE', help: 'The config in force, if any; it is only read' },
    out: {
      value: 'DIR',
      help: `Gets config.toml and password if they change, and ${FORM_NAME} less the password`,
    },
  },
  run: readSettings,
};
