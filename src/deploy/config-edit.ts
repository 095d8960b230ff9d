// Puts the broker, login and name that an owner gives into the Kindle's config file. Its other lines stay as they are.
import { isIP } from 'node:net';
import { messageOf, UsageError } from '../common/errors.js';
import { decodeConfig } from '../config/decode.js';
import { Document } from '../config/document.js';
import { withKey } from '../config/edit.js';
import { CONFIG_PATH } from '../config/load.js';
import { type Config, parseConfig } from '../config/parse.js';
import { Section } from '../config/section.js';
import { type BrokerUrl, formatEndpoint, parseBrokerUrl } from '../mqtt/url.js';

export const PASSWORD_PATH = '/var/local/kindle-mqtt/password';
const MAX_PASSWORD_BYTES = 1000;

const NEW_CONFIG = `# Settings of kindle-mqtt. An edit takes effect when the Kindle next wakes.
# To keep the service off, create a file named DISABLE beside this one.

[broker]
`;

/** What an owner asks to have changed. What is left out stays as it is. */
export interface ConfigChanges {
  broker?: BrokerUrl;
  /** An empty one, with an empty password, removes the login. */
  username?: string;
  password?: string;
  name?: string;
  prefix?: string;
  /** The `.local` name that `broker`'s address stands for. */
  brokerName?: string;
}

/** Where the config file and the password file are. */
export interface ConfigPaths {
  config: string;
  password: string;
}

const INSTALLED_PATHS: ConfigPaths = { config: CONFIG_PATH, password: PASSWORD_PATH };

export interface EditedConfig {
  config: Config;
  /** The new file, unless the old one stays as it is. */
  text?: string;
  /** For the password file. */
  password?: string;
}

function writtenText(text: string, path: string, key: string): string | undefined {
  return new Section(new Document(text, path)).section('broker').exact(key);
}

/** Whether only multicast DNS can find this name, which a Kindle's resolver lacks. */
export function isLocalName(host: string): boolean {
  return /\.local\.?$/i.test(host);
}

/** The broker that a config's text names, if it can be told. */
export function urlIn(text: string): BrokerUrl | undefined {
  try {
    return parseBrokerUrl(writtenText(text, CONFIG_PATH, 'url') ?? '');
  } catch {
    return undefined;
  }
}

/** When an address replaces a `.local` name, TLS must still check that name, until the broker changes again. */
function withServerName(text: string, path: string, { host, secure }: BrokerUrl, localName?: string): string {
  const written = writtenText(text, path, 'server_name');
  if (written && !isLocalName(written)) return text;
  const name = localName?.replace(/\.$/, '') ?? (isIP(host) ? written : undefined);
  return withKey(text, path, 'broker', 'server_name', secure ? name : undefined);
}

/** Gives the config's new text, unchecked, and the password if one is to be stored. */
export function editText(
  changes: ConfigChanges,
  original: string,
  paths: ConfigPaths,
): { text: string; password?: string } {
  let text = original.trim() === '' ? NEW_CONFIG : original;
  const set = (table: string, key: string, value?: string): void => {
    if (value !== undefined) text = withKey(text, paths.config, table, key, value || undefined);
  };

  let password: string | undefined;
  if (changes.broker || changes.username !== undefined || changes.password !== undefined) {
    // Credentials in the old URL would be lost with it, or clash with the new ones.
    const old = urlIn(text);
    const endpoint = changes.broker ?? (old?.username ? old : undefined);
    password = changes.password ?? old?.password;
    if (password !== undefined) set('broker', 'password', '');
    // A new key goes right under its header, so they are set last to first.
    if (changes.broker) text = withServerName(text, paths.config, changes.broker, changes.brokerName);
    set('broker', 'password_file', password && paths.password);
    set('broker', 'username', changes.username ?? old?.username);
    set('broker', 'url', endpoint && formatEndpoint(endpoint));
    if (password && !writtenText(text, paths.config, 'username'))
      throw new UsageError('A password needs a user name. Add --username.');
  }
  set('device', 'prefix', changes.prefix);
  set('device', 'name', changes.name);
  return { text, password: password || undefined };
}

/** `existing` is the Kindle's file, empty if it has none. Throws a UsageError unless the result is valid. */
export function applyChanges(changes: ConfigChanges, existing: Buffer): EditedConfig {
  const original = decodeConfig(existing);
  if (original.trim() === '' && !changes.broker)
    throw new UsageError(
      'This Kindle has no config yet. Name the broker, as in --broker mqtt://broker.example.',
    );
  const { text, password } = editText(changes, original, INSTALLED_PATHS);
  const config = parseConfig(Buffer.from(text), CONFIG_PATH);
  return { config, text: text === original ? undefined : text, password };
}

/** Throws a UsageError unless the password file can hold this password. */
export function checkPassword(password: string): void {
  if (!/^[^\r\n\0]+$/.test(password) || Buffer.byteLength(password) > MAX_PASSWORD_BYTES)
    throw new UsageError(`The password must be one line of 1 to ${MAX_PASSWORD_BYTES} bytes. Check it.`);
}

/** Finds what is wrong with the flags themselves, before anything connects. */
export function checkChanges(changes: ConfigChanges): void {
  if (changes.password !== undefined) checkPassword(changes.password);
  try {
    applyChanges(changes, Buffer.from('[broker]\nurl = "any"\nusername = "any"\n'));
  } catch (error) {
    throw new UsageError(messageOf(error).replace(/^.*?: (broker|device)\./, '--'));
  }
}
