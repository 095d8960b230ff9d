import { dirname, resolve } from 'node:path';
import { messageOf, UsageError } from '../common/errors.js';
import { readLimited } from '../common/files.js';
import type { ConnectionOptions } from '../mqtt/connection.js';
import { decodeConfig } from './decode.js';
import { type Config, parseConfig } from './parse.js';

/** Where `install` puts the config file. */
export const CONFIG_PATH = '/mnt/us/kindle-mqtt/config.toml';
/** Holds the broker's password for a command, which keeps it off the command line. */
export const PASSWORD_VARIABLE = 'KINDLE_MQTT_PASSWORD';
const MAX_CONFIG_BYTES = 64 * 1024;
const MAX_PASSWORD_BYTES = 4096;
const MAX_PEM_BYTES = 512 * 1024;

/** What it takes to reach the broker, but for a client id. */
export type Access = Omit<ConnectionOptions, 'clientId'>;

export interface Settings extends Config {
  access: Access;
}

async function read(what: string, path: string, maxBytes: number): Promise<Buffer> {
  try {
    return await readLimited(path, maxBytes);
  } catch (error) {
    throw new UsageError(`Cannot read the ${what} ${path}: ${messageOf(error)}. Check the path.`);
  }
}

export function readConfigFile(path: string): Promise<Buffer> {
  return read('config file', path, MAX_CONFIG_BYTES);
}

/** The file's text, less the line break that editors add. */
export async function readPassword(path: string): Promise<string> {
  const password = decodeConfig(await read('password file', path, MAX_PASSWORD_BYTES), path).replace(
    /\n+$/,
    '',
  );
  if (password === '' || password.includes('\n')) {
    throw new UsageError(`The password file ${path} must hold one line. Put only the password in it.`);
  }
  return password;
}

export async function readPem(path: string): Promise<string> {
  const bytes = await read('TLS file', path, MAX_PEM_BYTES);
  if (bytes.includes('-----BEGIN ') && !bytes.includes('ENCRYPTED')) return decodeConfig(bytes, path);
  throw new UsageError(
    `${path} is not a plain PEM file. Convert it with openssl, and give it no passphrase.`,
  );
}

/** Reads the config file, unless `bytes` stand for it, and the files that it names, relative to its folder. */
export async function loadSettings(path: string, bytes?: Buffer): Promise<Settings> {
  const config = parseConfig(bytes ?? (await readConfigFile(path)), path);
  const { host, port, secure, username, qos, serverName, files } = config.broker;
  const from = async (file: string | undefined, reader: typeof readPem): Promise<string | undefined> =>
    file && reader(resolve(dirname(path), file));
  const password = config.broker.password ?? (await from(files.password_file, readPassword));
  const tls = {
    ca: await from(files.ca_file, readPem),
    cert: await from(files.cert_file, readPem),
    key: await from(files.key_file, readPem),
    serverName,
  };
  return { ...config, access: { host, port, secure, username, password, qos, tls } };
}
