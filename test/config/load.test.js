import { createPrivateKey, createPublicKey, X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings, readConfigFile } from '../../src/config/load.ts';
import { pathInUse } from '../../src/config/read.ts';
import { warningsOf } from '../../src/config/warnings.ts';
import { makeCertificates } from '../support/certificates.js';
import { scratch } from '../support/process.js';

function load(lines, files = {}) {
  const folder = scratch();
  const config = `[broker]\nurl = "mqtts://broker.example"\nusername = "k"\n${lines}`;
  for (const [name, content] of Object.entries({ 'config.toml': config, ...files }))
    writeFileSync(join(folder, name), content);
  return loadSettings(join(folder, 'config.toml'));
}

test.for([' a "b" ', ' a "b" \n', '\ufeff a "b" \r\n'])(
  'the password file %j keeps all but its mark and line break',
  async (password) => {
    expect((await load('password_file = "password"', { password })).access.password).toBe(' a "b" ');
  },
);

test.for(
  [
    ['password_file = "none"', {}, /password file .*none: it does not exist/],
    ['password_file = "."', {}, /it is not a file/],
    ['password_file = "p"', { p: '\n' }, /must hold one line/],
    ['password_file = "p"', { 'p.rtf': '{\\rtf1\nsecret}' }, /Save it as plain text/],
    ["ca_file = 'C:\\Users\\a\\ca.pem'", {}, /a path of your computer/],
    ['ca_file = "~/ca.pem"', {}, /cannot follow a path/],
    ['ca_file = "ca"', { ca: '0\x82 binary' }, /not a plain PEM file/],
    [`# ${'x'.repeat(70_000)}`, {}, /larger than 64 kB/],
  ].map(([lines, files, message]) => ({ lines, files, message })),
)('a file that cannot be used is named: $message', async ({ lines, files, message }) => {
  await expect(load(lines, files)).rejects.toThrow(message);
});

test('a file that Notepad saved with .txt is read, and named in an error', async () => {
  const path = join(scratch(), 'config.toml');
  expect(await pathInUse(path)).toBe(path);
  await expect(loadSettings(path)).rejects.toThrow(/config.toml: it does not exist/);
  writeFileSync(`${path}.rtf`, '{\\rtf1 [broker]}');
  await expect(loadSettings(path)).rejects.toThrow(/config.toml.rtf, line 1: this is rich text/);
  writeFileSync(`${path}.txt`, '[broker]\r\nurl = "from-txt"\r\n');
  expect(await pathInUse(path)).toBe(`${path}.txt`);
  expect((await loadSettings(path, await readConfigFile(path))).broker.host).toBe('from-txt');
  expect(warningsOf(await loadSettings(path))).toEqual([]);
  writeFileSync(`${path}.txt`, '[broker]\r\nqos = 2');
  await expect(loadSettings(path)).rejects.toThrow(/config.toml.txt, line 1/);
});

test('the files that a config names may end in .txt too', async () => {
  const ca = readFileSync(makeCertificates().ca, 'utf8');
  const files = { 'password.txt': 'secret\r\n', 'ca.pem.txt': ca };
  const { access } = await load('password_file = "password"\nca_file = "ca.pem"', files);
  expect(access).toMatchObject({ password: 'secret', tls: { ca } });
});

test('where both exist the exact name wins, with a warning', async () => {
  const files = { 'config.toml.txt': '[broker]\nurl = "other"', p: 'exact', 'p.txt': 'other' };
  const settings = await load('password_file = "p"', files);
  expect(settings.access).toMatchObject({ host: 'broker.example', password: 'exact' });
  expect(warningsOf(settings)).toEqual([
    expect.stringMatching(/config.toml.txt is ignored/),
    expect.stringMatching(/p.txt is ignored/),
  ]);
});

test('a TLS file with the wrong content is refused for what it holds', async () => {
  const made = makeCertificates();
  const text = (path) => readFileSync(path, 'utf8');
  const [ca, cert, key] = [made.ca, made.client.cert, made.client.key].map(text);
  const locked = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'x' };
  const loadWith = (files) =>
    load('ca_file = "ca"\ncert_file = "cert"\nkey_file = "key"', { ca, cert, key, ...files });
  for (const [files, message] of [
    [{ ca: key }, /ca holds a private key. ca_file needs the CA's certificate/],
    [{ ca: text(made.client.cert.replace('.crt', '.csr')) }, /ca holds a certificate request/],
    [{ ca: createPublicKey(key).export({ type: 'spki', format: 'pem' }) }, /ca holds a public key/],
    [{ ca: '' }, /ca is empty/],
    [{ ca: '<!DOCTYPE html>' }, /ca holds a web page/],
    [{ ca: ca.replace(/\n.*\n/, '\n') }, /ca is damaged/],
    [{ ca: ca.replaceAll('\n', ' ') }, /ca is damaged/],
    [{ cert: key, key: cert }, /cert holds a private key. cert_file needs/],
    [{ key: cert }, /key holds a certificate. key_file needs/],
    [{ key: createPrivateKey(key).export(locked) }, /key holds a private key with a passphrase/],
    [{ key: createPrivateKey(key).export({ ...locked, type: 'sec1' }) }, /with a passphrase/],
    [{ key: text(made.server.key) }, /key holds the key of another certificate/],
  ])
    await expect(loadWith(files)).rejects.toThrow(message);

  for (const variant of [
    new X509Certificate(ca).raw,
    ca.replace(/^(?=.)/gm, '    '),
    Buffer.from(`\ufeff${ca.replaceAll('\n', '\r\n')}`, 'utf16le'),
  ])
    expect((await loadWith({ ca: variant })).access.tls.ca).toBe(ca);
  const both = key + cert;
  const { access } = await loadWith({ ca: key + ca, cert: both, key: both });
  expect(access.tls).toEqual({ ca: key + ca, cert: both, key: both });
});
