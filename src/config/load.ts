import { dirname, resolve } from 'node:path';
import { UsageError } from '../common/errors.js';
import type { ConnectionOptions } from '../mqtt/connection.js';
import { decodeConfig } from './decode.js';
import { type Config, parseConfig } from './parse.js';
import { readTlsFiles } from './pem.js';
import { ignoredTwins, pathInUse, readSaved } from './read.js';

/** Where `install` puts the config file. */
export const CONFIG_PATH = '/mnt/us/kindle-mqtt/config.toml';
/** The environment variable that gives a command the broker's password, so that it is not on the command line. */
export const PASSWORD_VARIABLE = 'KINDLE_MQTT_PASSWORD';
const MAX_CONFIG_BYTES = 64 * 1024;
const MAX_PASSWORD_BYTES = 4096;

/** All the options for a connection to the broker, except the client id. */
export type Access = Omit<ConnectionOptions, 'clientId'>;

export interface Settings extends Config {
  access: Access;
  /** Files that end in .txt and go unread, since the name without it exists too. */
  ignored?: string[];
}

export function readConfigFile(path: string): Promise<Buffer> {
  return readSaved('config file', path, MAX_CONFIG_BYTES);
}

/** The file's text, less the line break that editors add. */
export async function readPassword(path: string): Promise<string> {
  const bytes = await readSaved('password file', path, MAX_PASSWORD_BYTES);
  const password = decodeConfig(bytes, path).replace(/\n+$/, '');
  if (password === '' || password.includes('\n')) {
    const cure = password.startsWith('{\\rtf') ? 'Save it as plain text' : 'Put only the password in it';
    throw new UsageError(`The password file ${path} must hold one line. ${cure}.`);
  }
  return password;
}

/**
 * Reads the config file and the files that it names, whose paths are relative to its folder. If `bytes` are given,
 * they are used in place of the config file's content.
 */
export async function loadSettings(path: string, bytes?: Buffer): Promise<Settings> {
  const [content, name] = await Promise.all([bytes ?? readConfigFile(path), pathInUse(path)]);
  const config = parseConfig(content, name);
  const { host, port, secure, username, passwordHint, qos, serverName, files } = config.broker;
  const named = [files.password_file, files.ca_file, files.cert_file, files.key_file].map(
    (file) => file && resolve(dirname(path), file),
  );
  const [passwordFile, ...tlsFiles] = named;
  const password = config.broker.password ?? (passwordFile && (await readPassword(passwordFile)));
  const tls = { ...(await readTlsFiles(...tlsFiles)), serverName };
  return {
    ...config,
    access: { host, port, secure, username, password, passwordHint, qos, tls },
    ignored: await ignoredTwins([path, ...named.filter((file) => file !== undefined)]),
  };
}
