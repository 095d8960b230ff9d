// Turns install's flags into the Kindle's config file. In an existing file, only their own lines change.
import { isIP } from 'node:net';
import { messageOf, UsageError } from '../common/errors.js';
import { decodeConfig } from '../config/decode.js';
import { Document } from '../config/document.js';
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
const ASSIGNMENT = /^([^=]*=\s*)(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^\s#]*)/;

export interface Wishes {
  broker?: BrokerUrl;
  username?: string;
  password?: string;
  name?: string;
  prefix?: string;
  /** The `.local` name that `broker`'s address stands for. */
  brokerName?: string;
}

export interface Outcome {
  config: Config;
  /** The new file, unless the old one stays as it is. */
  text?: string;
  /** For the password file. */
  password?: string;
}

function writtenValue(text: string, table: string, key: string): string | undefined {
  return new Section(new Document(text, CONFIG_PATH)).section(table).exact(key);
}

/** Sets a key, or with no value removes it. */
function withKey(text: string, table: string, key: string, value?: string): string {
  const before = writtenValue(text, table, key);
  if (before === value) return text;
  const literal = JSON.stringify(value ?? '').replaceAll('\x7f', '\\u007f');
  const lines = text.trimEnd().split('\n');
  const number = new Document(text, CONFIG_PATH).lineOf(table, 0, key);
  if (number === undefined) lines.push('', `[${table}]`, `${key} = ${literal}`);
  else if (before === undefined) lines.splice(number, 0, `${key} = ${literal}`);
  else if (value === undefined) lines.splice(number - 1, 1);
  else lines[number - 1] = lines[number - 1]?.replace(ASSIGNMENT, (_, start) => start + literal) ?? '';

  const edited = `${lines.join('\n')}\n`;
  try {
    if (writtenValue(edited, table, key) === value) return edited;
  } catch {
    // An inline table or a multi-line string, for which the message below is the right one.
  }
  throw new UsageError(
    `${CONFIG_PATH} is laid out so that install cannot set ${table}.${key}. Edit it by hand.`,
  );
}

/** A name that is found by multicast, which a Kindle cannot do. */
export function isLocalName(host: string): boolean {
  return /\.local\.?$/i.test(host);
}

export function urlIn(text: string): BrokerUrl | undefined {
  try {
    return parseBrokerUrl(writtenValue(text, 'broker', 'url') ?? '');
  } catch {
    return undefined;
  }
}

/** Keeps TLS checking the name that an address stands for, and only for as long as it is that broker. */
function withServerName(text: string, { host, secure }: BrokerUrl, brokerName?: string): string {
  const written = writtenValue(text, 'broker', 'server_name');
  if (written && !isLocalName(written)) return text;
  const name = brokerName?.replace(/\.$/, '') ?? (isIP(host) ? written : undefined);
  return withKey(text, 'broker', 'server_name', secure ? name : undefined);
}

/** `existing` is the Kindle's file, empty if it has none. Throws a UsageError unless the result is valid. */
export function applyWishes(wishes: Wishes, existing: Buffer): Outcome {
  const original = decodeConfig(existing);
  if (original.trim() === '' && !wishes.broker)
    throw new UsageError(
      'This Kindle has no config yet. Name the broker, as in --broker mqtt://broker.example.',
    );
  let text = original.trim() === '' ? NEW_CONFIG : original;
  const set = (table: string, key: string, value?: string): void => {
    if (value !== undefined) text = withKey(text, table, key, value);
  };

  let password: string | undefined;
  if (wishes.broker || wishes.username !== undefined || wishes.password !== undefined) {
    // Credentials in the old URL would be lost with it, or clash with the new ones.
    const old = urlIn(text);
    const endpoint = wishes.broker ?? (old?.username ? old : undefined);
    password = wishes.password ?? old?.password;
    if (password !== undefined) text = withKey(text, 'broker', 'password');
    // A new key goes right under its header, so they are set last to first.
    if (wishes.broker) text = withServerName(text, wishes.broker, wishes.brokerName);
    set('broker', 'password_file', password && PASSWORD_PATH);
    set('broker', 'username', wishes.username ?? old?.username);
    set('broker', 'url', endpoint && formatEndpoint(endpoint));
    if (password && !writtenValue(text, 'broker', 'username'))
      throw new UsageError('A password needs a user name. Add --username.');
  }
  set('device', 'prefix', wishes.prefix);
  set('device', 'name', wishes.name);
  const config = parseConfig(Buffer.from(text), CONFIG_PATH);
  return { config, text: text === original ? undefined : text, password: password || undefined };
}

/** Finds what is wrong with the flags themselves, before anything connects. */
export function checkWishes(wishes: Wishes): void {
  const { password = 'none' } = wishes;
  if (!/^[^\r\n\0]+$/.test(password) || Buffer.byteLength(password) > MAX_PASSWORD_BYTES)
    throw new UsageError(`The password must be one line of 1 to ${MAX_PASSWORD_BYTES} bytes. Check it.`);
  try {
    applyWishes(wishes, Buffer.from('[broker]\nurl = "any"\nusername = "any"\n'));
  } catch (error) {
    throw new UsageError(messageOf(error).replace(/^.*?: (broker|device)\./, '--'));
  }
}
