// Reads the form's values from the config file, and writes changed ones back.
import { chmodSync, existsSync, readFileSync, realpathSync, rmSync, statSync, unlink } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, systemCode } from '../common/errors.js';
import { mayExist, replaceFile } from '../common/files.js';
import { decodeConfig } from '../config/decode.js';
import { canonical, truthOf } from '../config/document.js';
import { type ConfigValue, encodeLike, withKey, writtenValue } from '../config/edit.js';
import { loadSettings, readConfigFile, readPassword, type Settings } from '../config/load.js';
import { parseConfig } from '../config/parse.js';
import { pathInUse } from '../config/read.js';
import { type ConfigChanges, type ConfigPaths, editText } from '../deploy/config-edit.js';
import { type BrokerUrl, formatEndpoint, parseBrokerUrl } from '../mqtt/url.js';
import { fieldError } from './errors.js';
import type { CheckedForm } from './form.js';
import type { FormValues, SavedSettings } from './protocol.js';

const DEFAULTS = parseConfig(Buffer.from('broker.url = "any"'), '');
const MAX_CONFIG_BYTES = 64 * 1024;

/** The form's field for each key that the config's own errors can name. */
const FIELD_OF_KEY: Record<string, keyof FormValues> = {
  'broker.username': 'username',
  'device.name': 'name',
  'device.prefix': 'prefix',
  'reading.time_zone': 'timeZone',
};

/** A config file that is not saved yet. */
export interface Draft {
  /** Absent if the file stays as it is. */
  bytes?: Buffer;
  /** For the password file, if that changes. */
  password?: string;
  removesLogin: boolean;
  /** What the daemon would make of it. */
  settings: Settings;
}

function brokerIn(url: string): BrokerUrl | undefined {
  try {
    return parseBrokerUrl(url);
  } catch {
    return undefined;
  }
}

/** Shows a file's values even where it is not valid as a whole, so that the page can be used to correct them. */
function valuesIn(text: string, path: string): FormValues {
  const written = (table: string, key: string): unknown => writtenValue(text, path, table, key);
  const textOf = (table: string, key: string): string => String(written(table, key) ?? '').trim();
  const broker = brokerIn(textOf('broker', 'url'));
  return {
    broker: broker ? formatEndpoint(broker) : '',
    username: textOf('broker', 'username') || (broker?.username ?? ''),
    password: '',
    name: textOf('device', 'name') || DEFAULTS.device.name,
    prefix: textOf('device', 'prefix') || DEFAULTS.device.prefix,
    timeZone: textOf('reading', 'time_zone'),
    persistent: canonical(textOf('broker', 'mode')) === 'persistent',
    allow: [written('control', 'allow') ?? []].flat().map((word) => canonical(String(word))),
    details: truthOf(written('reading', 'details')) ?? DEFAULTS.reading.details,
    highlights: truthOf(written('reading', 'highlights')) ?? DEFAULTS.reading.highlights,
  };
}

/** Gives an error about one of the form's keys as an error of its field, without the file's name and line. */
function inFormTerms(error: unknown): unknown {
  const [, key = '', problem] = /: (\w+\.\w+) (.*)$/s.exec(messageOf(error)) ?? [];
  const field = FIELD_OF_KEY[key];
  return field ? fieldError(field, `This ${problem}`) : error;
}

/** Replaces a file, and keeps its mode and any symbolic link to it. */
function rewrite(path: string, data: string | Buffer): void {
  const target = existsSync(path) ? realpathSync(path) : path;
  const mode = statSync(target, { throwIfNoEntry: false })?.mode;
  try {
    replaceFile(target, data);
  } catch (error) {
    // A full disk leaves a part of the new file behind.
    unlink(`${target}.new`, () => {});
    throw new Error(
      `Nothing was saved, since ${path} cannot be written (${systemCode(error)}). Check that its disk has room.`,
    );
  }
  try {
    if (mode !== undefined) chmodSync(target, mode);
  } catch {
    // The Kindle's USB drive has no modes.
  }
}

export class ConfigFile {
  constructor(private readonly paths: ConfigPaths) {}

  async read(): Promise<SavedSettings> {
    const path = this.paths.config;
    const saved: SavedSettings = { values: valuesIn('', path), hasPassword: false };
    try {
      const bytes = await this.readBytes();
      const text = decodeConfig(bytes, path);
      saved.values = valuesIn(text, path);
      saved.hasPassword = (await this.passwordState(text)) === 'saved';
      if (text.trim() !== '') await loadSettings(path, bytes);
    } catch (error) {
      saved.problem = messageOf(error);
    }
    return saved;
  }

  /** Works out the file for these values, and throws unless it is valid. `localName` is what the address stands for. */
  async draft(form: CheckedForm, localName?: string): Promise<Draft> {
    const path = this.paths.config;
    const original = await this.readBytes();
    const originalText = decodeConfig(original, path);
    const before = valuesIn(originalText, path);
    const isNewBroker = formatEndpoint(form.broker) !== before.broker;
    if (form.username !== '' && form.password === '')
      await this.checkSavedPassword(originalText, isNewBroker);

    const changed = (field: 'username' | 'name' | 'prefix' | 'timeZone'): string | undefined =>
      form[field] === before[field] ? undefined : form[field];
    const removesLogin = form.username === '';
    const changes: ConfigChanges = {
      broker: isNewBroker ? form.broker : undefined,
      brokerName: localName,
      username: changed('username'),
      password: removesLogin ? '' : form.password || undefined,
      name: changed('name'),
      prefix: changed('prefix'),
    };
    const edited = editText(changes, originalText, this.paths);
    let { text } = edited;
    const set = (table: string, key: string, value?: ConfigValue): void => {
      text = withKey(text, path, table, key, value);
    };
    if (form.persistent !== before.persistent)
      set('broker', 'mode', form.persistent ? 'persistent' : 'oneshot');
    if (String([...form.allow].sort()) !== String([...before.allow].sort()))
      set('control', 'allow', form.allow);
    if (form.timeZone !== before.timeZone) set('reading', 'time_zone', form.timeZone || undefined);
    if (form.highlights !== before.highlights) set('reading', 'highlights', form.highlights);
    if (form.details !== before.details) set('reading', 'details', form.details);

    const bytes = text === originalText ? undefined : encodeLike(original, text);
    if (bytes && bytes.length > MAX_CONFIG_BYTES)
      throw new Error(`${path} would be larger than ${MAX_CONFIG_BYTES / 1024} kB. Shorten it by hand.`);
    const { password } = edited;
    return { bytes, password, removesLogin, settings: await this.settingsOf(text, password) };
  }

  /** The password goes first, so that a power cut in between never leaves the old password with a new broker. */
  async save({ bytes, password, removesLogin }: Draft): Promise<void> {
    const [configPath, passwordPath] = [await pathInUse(this.paths.config), this.paths.password];
    const oldPassword = existsSync(passwordPath) ? readFileSync(passwordPath) : undefined;
    if (password !== undefined) rewrite(passwordPath, `${password}\n`);
    try {
      if (bytes) rewrite(configPath, bytes);
    } catch (error) {
      if (oldPassword) rewrite(passwordPath, oldPassword);
      else rmSync(passwordPath, { force: true });
      throw error;
    }
    if (removesLogin) rmSync(passwordPath, { force: true });
  }

  /** Empty if there is no file yet. */
  private async readBytes(): Promise<Buffer> {
    const path = this.paths.config;
    return (await mayExist(await pathInUse(path))) ? readConfigFile(path) : Buffer.alloc(0);
  }

  /** A password is `lost` when the config names a password file that cannot be read, as after an uninstall. */
  private async passwordState(text: string): Promise<'none' | 'saved' | 'lost'> {
    const written = (key: string): string =>
      String(writtenValue(text, this.paths.config, 'broker', key) ?? '');
    if (written('password') || brokerIn(written('url'))?.password) return 'saved';
    const file = written('password_file').trim();
    if (!file) return 'none';
    return readPassword(resolve(dirname(this.paths.config), file)).then(
      () => 'saved',
      () => 'lost',
    );
  }

  /** The saved password goes only to the broker that it was typed for. Another address could be anyone's. */
  private async checkSavedPassword(text: string, isNewBroker: boolean): Promise<void> {
    const state = await this.passwordState(text);
    if (state === 'lost') throw fieldError('password', 'The saved password is gone. Type it again.');
    if (state === 'saved' && isNewBroker)
      throw fieldError('password', "The broker's address has changed, so type the password again.");
  }

  /** A new password is not in its file yet, so it is added to the settings here. */
  private async settingsOf(text: string, password: string | undefined): Promise<Settings> {
    const path = this.paths.config;
    const loadable = password === undefined ? text : withKey(text, path, 'broker', 'password_file');
    try {
      const settings = await loadSettings(path, Buffer.from(loadable));
      return { ...settings, access: { ...settings.access, password: password ?? settings.access.password } };
    } catch (error) {
      throw inFormTerms(error);
    }
  }
}
