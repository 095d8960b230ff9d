// Reads the TLS files, and says what one holds when that is the wrong thing.
import { UsageError } from '../common/errors.js';
import type { TlsOptions } from '../mqtt/transport.js';
import { decodeConfig } from './decode.js';
import { readSaved } from './read.js';

const MAX_PEM_BYTES = 512 * 1024;
const DER_SEQUENCE = 0x30;

const CERTIFICATE = /-----BEGIN (TRUSTED |X509 )?CERTIFICATE-----/;
const KEY = /-----BEGIN (RSA |EC |DSA )?PRIVATE KEY-----(?!\s*Proc-Type)/;
const CONTENTS: [RegExp, string][] = [
  [/^\s*$/, 'is empty'],
  [/^\{\\rtf/, 'is rich text'],
  [/ENCRYPTED/, 'holds a private key with a passphrase'],
  [KEY, 'holds a private key'],
  [CERTIFICATE, 'holds a certificate'],
  [/CERTIFICATE REQUEST-----/, 'holds a certificate request'],
  [/PUBLIC KEY-----/, 'holds a public key'],
  [/OPENSSH PRIVATE KEY-----|^ssh-/, 'holds an SSH key'],
  [/X509 CRL-----/, 'holds a revocation list'],
  [/^\s*<(!doctype|html)/i, 'holds a web page'],
];

const ROLES = {
  ca: [CERTIFICATE, "ca_file needs the CA's certificate, which starts with BEGIN CERTIFICATE"],
  cert: [CERTIFICATE, "cert_file needs this client's certificate, which starts with BEGIN CERTIFICATE"],
  key: [KEY, "key_file needs this client's private key, in PEM with no passphrase"],
} as const;

// node:crypto is loaded only where a TLS file is given, since it costs memory.
async function textOf(bytes: Buffer, path: string): Promise<string> {
  const { X509Certificate } = await import('node:crypto');
  try {
    // Windows exports certificates as DER unless told otherwise.
    if (bytes[0] === DER_SEQUENCE && !bytes.includes('-----BEGIN '))
      return new X509Certificate(bytes).toString();
    // OpenSSL takes no indented line, as one copied out of a YAML file is.
    return decodeConfig(bytes, path).replace(/^[ \t]+/gm, '');
  } catch {
    return bytes.toString('latin1');
  }
}

async function readPem(role: keyof typeof ROLES, path: string | undefined): Promise<string | undefined> {
  if (path === undefined) return undefined;
  const text = await textOf(await readSaved('TLS file', path, MAX_PEM_BYTES), path);
  const [wanted, cure] = ROLES[role];
  if (wanted.test(text) && !text.startsWith('{\\rtf')) return text;
  const content = CONTENTS.find(([pattern]) => pattern.test(text))?.[1];
  throw new UsageError(`${path} ${content ?? 'is not a plain PEM file. Convert it with openssl'}. ${cure}.`);
}

function parsed<T>(path: string | undefined, parse: () => T): T | undefined {
  try {
    return path === undefined ? undefined : parse();
  } catch {
    throw new UsageError(`${path} is damaged. Copy it again, whole and with its line breaks.`);
  }
}

/**
 * The files that passed the check last. The daemon reads them at every wake, and checking them again would cost as
 * much as a TLS handshake.
 */
let lastChecked: TlsOptions = {};

/** Reads and checks the files whose paths are given, and gives their PEM text. */
export async function readTlsFiles(
  caPath?: string,
  certPath?: string,
  keyPath?: string,
): Promise<TlsOptions> {
  const ca = await readPem('ca', caPath);
  const cert = await readPem('cert', certPath);
  const key = await readPem('key', keyPath);
  if (ca !== lastChecked.ca || cert !== lastChecked.cert || key !== lastChecked.key) {
    const { createPrivateKey, X509Certificate } = await import('node:crypto');
    parsed(caPath, () => new X509Certificate(ca ?? ''));
    const certificate = parsed(certPath, () => new X509Certificate(cert ?? ''));
    const privateKey = parsed(keyPath, () => createPrivateKey(key ?? ''));
    if (privateKey && certificate?.checkPrivateKey(privateKey) === false)
      throw new UsageError(`${keyPath} holds the key of another certificate than ${certPath}. Give a pair.`);
    lastChecked = { ca, cert, key };
  }
  return { ca, cert, key };
}
