import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext, TLSSocket } from 'node:tls';
import { expect, test } from 'vitest';
import { publishOnce } from '../../src/index.ts';
import { bundleScript } from '../lipc/child.js';
import { ARM_STAND_IN, armCommand, sharedBundle } from '../support/bundle.js';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { startMosquitto } from '../support/mosquitto.js';
import { run, scratch } from '../support/process.js';
import { until } from '../support/wait.js';
import { failure, startServer } from './fake-broker.js';

const MESSAGE = { topic: 't', payload: '1', retain: true };
const pem = (path) => readFileSync(path, 'utf8');
const pemPair = ({ cert, key }) => ({ cert: pem(cert), key: pem(key) });

/** A Mosquitto that speaks TLS with the certificate of that name, or one issued for `[CN, subjectAltName]`. */
async function startSecure(name = 'server', settings = []) {
  const files = makeCertificates();
  const pair = Array.isArray(name) ? files.issue(...name) : files[name];
  const broker = await startMosquitto({ settings: [...tlsSettings(files, pair), ...settings] });
  const ca = pem(files.ca);
  return {
    files,
    ca,
    port: broker.port,
    url: `mqtts://127.0.0.1:${broker.port}`,
    /** Reads the retained message back with another client. */
    async retained() {
      const args = ['-h', '127.0.0.1', '-p', String(broker.port), '-t', 't', '-C', '1', '-W', '45'];
      const identity = ['--cert', files.client.cert, '--key', files.client.key, '--insecure'];
      return (await run('mosquitto_sub', [...args, '--cafile', files.ca, ...identity])).stdout.trim();
    },
  };
}

async function expectTlsFailure(url, tls, message) {
  const error = await failure(publishOnce(url, MESSAGE, { tls, timeoutMs: 60_000 }));
  expect(error).toMatchObject({ code: 'tls', message: expect.stringMatching(message) });
}

test.each([
  ['127.0.0.1', 0],
  ['localhost', 1],
])('a private CA is trusted for %s, with QoS %i', async (host, qos) => {
  const { ca, port, retained } = await startSecure();
  await publishOnce(`mqtts://${host}:${port}`, MESSAGE, { tls: { ca }, qos });
  expect(await retained()).toBe('1');
});

test("without a CA of its own, the call trusts Node's roots", async () => {
  const { url, files } = await startSecure();
  const env = { NODE_EXTRA_CA_CERTS: files.ca };
  const { stdout } = await run(process.execPath, [bundleScript('test/mqtt/publish.child.js'), url], { env });
  expect(JSON.parse(stdout)).toEqual({ tls: true });
});

test('an unknown issuer is refused, and no option turns that off', async () => {
  const { url, files } = await startSecure();
  await expectTlsFailure(url, undefined, /not trusted. Set ca_file/);
  await expectTlsFailure(url, { ca: pem(files.otherCa) }, /not trusted: ca_file does not hold it/);
  await expectTlsFailure(url, { rejectUnauthorized: false }, /not trusted/);
});

test('a certificate for another name is refused, unless serverName is that name', async () => {
  const { url, port, ca, retained } = await startSecure('otherName');
  await expectTlsFailure(url, { ca }, /for another name, "broker.example".*server_name/);
  await expectTlsFailure(`mqtts://localhost:${port}`, { ca }, /for another name/);
  await expectTlsFailure(url, { ca, serverName: 'third.example' }, /for another name/);
  await publishOnce(url, MESSAGE, { tls: { ca, serverName: 'broker.example' } });
  expect(await retained()).toBe('1');
});

test.for([['127.0.0.1'], ['broker', 'DNS:broker.example,DNS:127.0.0.1']])(
  'a certificate that gives the address as a name, %j, is taken from our own CA alone',
  async (names) => {
    const { url, ca, files, retained } = await startSecure(names);
    await publishOnce(url, MESSAGE, { tls: { ca } });
    expect(await retained()).toBe('1');
    await expectTlsFailure(url, { ca: pem(files.otherCa) }, /not trusted/);
    await expectTlsFailure(url, { ca, serverName: '127.0.0.2' }, /for another name/);
  },
);

test.for([
  ['127.0.0.2'],
  ['127.0.0.10'],
  ['*.0.0.1'],
  ['127.0.0.1', 'IP:127.0.0.2'],
  ['127.0.0.1', 'DNS:broker.example'],
  ['broker', 'DNS:127.0.0.10'],
])('a certificate for %j is refused at 127.0.0.1', async (names) => {
  const { url, ca } = await startSecure(names);
  await expectTlsFailure(url, { ca }, /for another name/);
});

test('a self-signed certificate with the address as its CN is its own CA', async () => {
  const [cert, key] = ['cert', 'key'].map((name) => join(scratch(), name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1';
  await run('openssl', [...request.split(' '), '-out', cert, '-keyout', key]);
  const broker = await startMosquitto({ settings: tlsSettings({ ca: cert, server: { cert, key } }) });
  const publish = () => publishOnce(`ssl://127.0.0.1:${broker.port}`, MESSAGE, { tls: { ca: pem(cert) } });
  await expect(publish()).resolves.toBeUndefined();
  await expect(publish(), 'resumed').resolves.toBeUndefined();
});

test.each(['expired', 'notYetValid'])('a certificate that is %s points to the clock', async (name) => {
  const { url, ca } = await startSecure(name);
  await expectTlsFailure(url, { ca }, /not valid on \d{4}-\d\d-\d\d, the date on this device's clock/);
});

test('a client certificate is sent, and asked for when it is missing', async () => {
  const { url, ca, files, retained } = await startSecure('server', ['require_certificate true']);
  // The broker's alert races with its close, so the code varies; the advice does not.
  for (const tls of [{ ca }, { ca, ...pemPair(files.expired) }]) {
    expect((await failure(publishOnce(url, MESSAGE, { tls }))).message).toMatch(/client certificate/);
  }
  await publishOnce(url, MESSAGE, { tls: { ca, ...pemPair(files.client) } });
  expect(await retained()).toBe('1');
});

test('a key that is unreadable or belongs to another certificate is explained', async () => {
  const { url, ca, files } = await startSecure();
  const { cert } = pemPair(files.client);
  await expectTlsFailure(
    url,
    { ca, cert, key: pem(files.server.key) },
    /Check ca_file, cert_file and key_file/,
  );
  await expectTlsFailure(url, { ca, cert, key: 'rubbish' }, /Check ca_file, cert_file and key_file/);
});

test('a TLS port spoken to in plain points to mqtts://', async () => {
  const { port } = await startSecure();
  expect((await failure(publishOnce(`mqtt://127.0.0.1:${port}`, MESSAGE))).message).toMatch(
    /use mqtts:\/\//i,
  );
});

test('a plain port spoken to in TLS points to mqtt://', async () => {
  const { port } = await startMosquitto();
  await expectTlsFailure(`mqtts://127.0.0.1:${port}`, undefined, /try mqtt:\/\//);
});

test.each([
  ['closes at once', (socket) => socket.end()],
  ['resets', (socket) => socket.once('data', () => socket.resetAndDestroy())],
  ['speaks HTTP', (socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n')],
])('a server that %s fails the handshake', async (_, behaviour) => {
  const { port } = await startServer(behaviour);
  await expectTlsFailure(`mqtts://127.0.0.1:${port}`, undefined, /may not speak TLS/);
});

test('a handshake that hangs times out and is dropped', async () => {
  const { port, visits } = await startServer();
  const error = await failure(publishOnce(`mqtts://127.0.0.1:${port}`, MESSAGE, { timeoutMs: 500 }));
  expect(error.code).toBe('timeout');
  await until(() => visits.every(({ ending }) => ending));
});

test('the host name is sent for SNI, and an abort after the handshake closes the connection', async () => {
  const files = makeCertificates();
  const controller = new AbortController();
  const secureContext = createSecureContext(pemPair(files.server));
  let secure;
  const { port } = await startServer((socket) => {
    secure = new TLSSocket(socket, { isServer: true, secureContext });
    secure.on('error', () => {}).on('data', () => controller.abort(secure.servername));
  });
  const options = { tls: { ca: pem(files.ca) }, signal: controller.signal };
  expect((await failure(publishOnce(`mqtts://localhost:${port}`, MESSAGE, options))).code).toBe('aborted');
  expect(controller.signal.reason).toBe('localhost');
  await until(() => secure.destroyed || secure.readableEnded);
});

test('TLS is loaded only when it is used, and no call keeps the process alive', async () => {
  const script = bundleScript('test/mqtt/publish.child.js');
  const report = async (...args) => JSON.parse((await run(process.execPath, [script, ...args])).stdout);
  const plain = await startMosquitto();
  const { url, ca } = await startSecure();
  expect(await report(`mqtt://localhost:${plain.port}`)).toEqual({ tls: false });
  expect(await report(url, ca)).toEqual({ tls: true });
  expect(await report(url)).toMatchObject({ error: 'tls' });
});

test("the device's Node looks up a name and publishes over TLS, under qemu-arm", {
  tags: ['emulator'],
}, async () => {
  const { port, ca, retained } = await startSecure();
  const script = bundleScript('test/mqtt/publish.child.js');
  const args = [`mqtts://localhost:${port}`, ca];
  const { stdout } = await run(...armCommand(await sharedBundle(), ARM_STAND_IN, args, script));
  expect(JSON.parse(stdout)).toEqual({ tls: true });
  expect(await retained()).toBe('1');
});
