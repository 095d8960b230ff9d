import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { publishOnce } from '../../src/index.ts';
import { makeCertificates } from '../support/certificates.js';
import { failure, startFakeBroker, startServer } from './fake-broker.js';

const HOUR_MS = 3_600_000;
const pem = (path) => readFileSync(path, 'utf8');
const pemPair = ({ cert, key }) => ({ cert: pem(cert), key: pem(key) });
afterEach(() => vi.useRealTimers());

function pipe(socket, port) {
  const far = connect(port, '127.0.0.1');
  for (const end of [socket, far]) end.on('error', () => {});
  socket.pipe(far).pipe(socket);
}

/** TLS in front of a broker. `resumed` tells for each connection that carried MQTT whether it was resumed. */
async function startSecure(name = 'server', options = {}) {
  const files = makeCertificates();
  const broker = await startFakeBroker();
  const resumed = [];
  const server = createServer({ ...pemPair(files[name]), noDelay: true, ...options }, (socket) => {
    socket.once('data', () => resumed.push(socket.isSessionReused()));
    pipe(socket, broker.port);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address();
  const ca = pem(files.ca);
  const publish = (tls = { ca }, url = `mqtts://127.0.0.1:${port}`) =>
    publishOnce(url, { topic: 't', payload: '1' }, { tls });
  return { files, server, port, ca, resumed, publish };
}

test.each(['TLSv1.2', 'TLSv1.3'])('with %s, only the first handshake is a full one', async (maxVersion) => {
  const { publish, resumed } = await startSecure('server', { maxVersion });
  for (let count = 0; count < 3; count++) await publish();
  expect(resumed).toEqual([false, true, true]);
});

test.each(['X25519', 'P-256', 'P-384', 'P-521'])(
  'a server that has only %s is resumed too',
  async (ecdhCurve) => {
    const { publish, resumed } = await startSecure('server', { ecdhCurve });
    await publish();
    await publish();
    expect(resumed).toEqual([false, true]);
  },
);

test('no change of the settings reuses a session, also when made in place', async () => {
  const { publish, resumed, files, ca, port } = await startSecure();
  for (const [change, message] of [
    [{ ca: pem(files.otherCa) }, /not trusted/],
    [{ ca: undefined }, /not trusted/],
    [{ serverName: 'other.example' }, /another name/],
  ]) {
    const tls = { ca };
    await publish(tls);
    expect((await failure(publish(Object.assign(tls, change)))).message).toMatch(message);
  }
  await publish();
  await publish({ ca, ...pemPair(files.client) });
  await publish();
  await publish({ ca }, `mqtts://localhost:${port}`);
  expect(resumed).toEqual(Array(7).fill(false));
});

test.each(['TLSv1.2', 'TLSv1.3'])('with %s, a refused certificate leaves no session', async (maxVersion) => {
  const { publish, resumed } = await startSecure('otherName', { maxVersion });
  for (let count = 0; count < 3; count++) expect((await failure(publish())).message).toMatch(/another name/);
  expect(resumed).toEqual([]);
});

test('a server that declines the session has its certificate checked', async () => {
  const { publish, server, files } = await startSecure();
  await publish();
  server.setSecureContext(pemPair(files.otherName));
  expect((await failure(publish())).message).toMatch(/another name/);
});

test.each([
  ['after a day', 'server', [0, 23, 25, 26], [false, true, false, true]],
  ['when the clock is set back', 'server', [0, -1, -1], [false, false, true]],
  ['once it has expired', 'expiring', [0, 1, 13], [false, true, false]],
])('the certificate is checked again %s', async (_, name, hours, expected) => {
  const { publish, resumed } = await startSecure(name);
  const start = Date.now();
  vi.useFakeTimers({ toFake: ['Date'] });
  for (const hour of hours) {
    vi.setSystemTime(start + hour * HOUR_MS);
    await publish();
  }
  expect(resumed).toEqual(expected);
});

test('a server that breaks off at a session is dialled again without, and offered no more', async () => {
  const { publish, resumed, port, ca } = await startSecure();
  const internalError = Buffer.from('15030300020250', 'hex');
  const front = await startServer((socket) =>
    front.visits.length === 2 ? socket.once('data', () => socket.end(internalError)) : pipe(socket, port),
  );
  for (let count = 0; count < 3; count++) await publish({ ca }, `mqtts://127.0.0.1:${front.port}`);
  expect(front.visits).toHaveLength(4);
  expect(resumed).toEqual([false, false, false]);
});
