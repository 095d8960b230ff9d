// publishOnce against Mosquitto.
import { describe, expect, test } from 'vitest';
import { encode, publishOnce } from '../../src/index.ts';
import { connectFailure } from '../../src/mqtt/diagnose.ts';
import { startMosquitto } from '../support/mosquitto.js';
import { freePort, run } from '../support/process.js';
import { failure, startFakeBroker } from './fake-broker.js';

const MESSAGE = { topic: 'KINDLE/SCREEN_STATE', payload: '1', retain: true };
const RETAINED = { 'KINDLE/SCREEN_STATE': '1' };

describe.each([0, 1])('with QoS %i', (qos) => {
  test('a message arrives with that QoS, and is retained only when asked', async () => {
    const broker = await startMosquitto();
    const subscriber = await broker.subscribe();
    const levels = [];
    await subscriber.client.subscribeAsync('#', { qos: 1 });
    subscriber.client.on('message', (_topic, _payload, packet) => levels.push(packet.qos));
    await publishOnce(broker.url, [MESSAGE, { topic: 'KINDLE/本', payload: 'é📚' }], { qos });
    await subscriber.sees('KINDLE/本', 'é📚');
    expect(levels).toEqual([qos, qos]);
    expect(await broker.retained()).toEqual(RETAINED);
  });

  test('the largest batch arrives complete and in order', async () => {
    const broker = await startMosquitto();
    const subscriber = await broker.subscribe();
    const payloads = Array.from({ length: 10_000 }, (_, index) => String(index));
    const messages = payloads.map((payload) => ({ topic: 'n', payload }));
    await publishOnce(broker.url, messages, { qos, timeoutMs: 60_000 });
    await subscriber.sees('n', '9999');
    expect(subscriber.values('n')).toEqual(payloads);
  });
});

test('back-to-back calls with one client id lose nothing', async () => {
  const broker = await startMosquitto();
  const subscriber = await broker.subscribe();
  const payloads = Array.from({ length: 200 }, (_, index) => String(index));
  for (const payload of payloads)
    await publishOnce(broker.url, { topic: 'n', payload }, { clientId: 'same' });
  await subscriber.sees('n', '199');
  expect(subscriber.values('n')).toEqual(payloads);
  expect(broker.log()).not.toMatch(/already connected|closed its connection|error/i);
});

test('simultaneous calls do not evict each other', async () => {
  const broker = await startMosquitto();
  const topics = Array.from({ length: 20 }, (_, index) => `t/${index}`);
  await Promise.all(topics.map((topic) => publishOnce(broker.url, { ...MESSAGE, topic })));
  expect(Object.keys(await broker.retained()).sort()).toEqual(topics.sort());
});

test('3 MB of any bytes arrive unchanged', async () => {
  const broker = await startMosquitto();
  const { client } = await broker.subscribe();
  const arrived = new Promise((resolve) => client.once('message', (_, payload) => resolve(payload)));
  const payload = Uint8Array.from({ length: 3_000_000 }, (_, index) => index % 257);
  await publishOnce(broker.url, { topic: 'bytes', payload }, { timeoutMs: 60_000 });
  expect((await arrived).equals(payload)).toBe(true);
});

test('an empty retained payload deletes the topic', async () => {
  const broker = await startMosquitto();
  await publishOnce(broker.url, [MESSAGE, { ...MESSAGE, topic: 'gone' }]);
  await publishOnce(broker.url, { topic: 'gone', payload: '', retain: true });
  expect(await broker.retained()).toEqual(RETAINED);
});

test('the host may be a name, with no scheme', async () => {
  const broker = await startMosquitto();
  await publishOnce(`localhost:${broker.port}`, MESSAGE);
  expect(await broker.retained()).toEqual(RETAINED);
});

test('credentials come from the URL, and options win over them', async () => {
  const password = 'p@ss w/ö%rd';
  const broker = await startMosquitto({ users: { kindle: password } });
  const url = (credentials) => broker.url.replace('//', `//${credentials}@`);
  await publishOnce(url(`kindle:${encodeURIComponent(password)}`), { ...MESSAGE, topic: 'url' });
  await publishOnce(url('other:wrong'), { ...MESSAGE, topic: 'options' }, { username: 'kindle', password });
  expect(await broker.retained()).toEqual({ url: '1', options: '1' });
});

test.each([
  ['a wrong password', { username: 'kindle', password: 'hunter2' }, /Check the user name and password/],
  ['no user name', {}, /Mosquitto 2 refuses anonymous clients.*allow_anonymous true/],
])('%s is explained', async (_, options, message) => {
  const broker = await startMosquitto({ users: { kindle: 'right' } });
  const error = await failure(publishOnce(broker.url, MESSAGE, options));
  expect(error).toMatchObject({ name: 'MqttError', code: 'refused', returnCode: 5 });
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('hunter2');
  expect(await broker.retained()).toEqual({});
});

test('a message over the size limit of the broker is not taken for delivered', async () => {
  const broker = await startMosquitto({ settings: ['max_packet_size 200'] });
  const error = await failure(publishOnce(broker.url, { ...MESSAGE, payload: 'x'.repeat(300) }));
  expect(error).toMatchObject({ code: 'closed', message: expect.stringContaining('Check its log') });
});

test('an access rule drops a message in silence, even at QoS 1', async () => {
  const broker = await startMosquitto({ acl: 'topic read #\n' });
  await publishOnce(broker.url, MESSAGE, { qos: 1 });
  expect(await broker.retained()).toEqual({});
});

test.each(['127.0.0.1', 'localhost'])(
  'with no broker at %s, the error says whose address that is',
  async (host) => {
    const error = await failure(publishOnce(`kindle:hunter2@${host}:${await freePort()}`, MESSAGE));
    expect(error.code).toBe('unreachable');
    expect(error.message).toContain(
      `on this machine at that port. On a Kindle, ${host} is the Kindle itself`,
    );
    expect(error.message).not.toMatch(/listener|hunter2/);
  },
);

test("a closed port of another machine points to Mosquitto's listener setting", () => {
  const error = { code: 'ECONNREFUSED', address: '192.0.2.1' };
  const { message } = connectFailure({ host: 'broker.example', port: 1884 }, error);
  expect(message).toMatch(/mqtt:\/\/broker.example:1884 .*loopback only.*"listener 1884"/);
});

describe("the bytes are mosquitto_pub's", () => {
  async function theirBytes(args, input) {
    const broker = await startFakeBroker();
    const where = ['-h', '127.0.0.1', '-p', String(broker.port), '-V', 'mqttv311', '-i', 'kindle'];
    expect(await run('mosquitto_pub', [...where, ...args], { input })).toMatchObject({ code: 0 });
    await expect.poll(broker.types, { timeout: 45_000 }).toContain('disconnect');
    return broker.visits[0].bytes.toString('hex');
  }

  test.each([
    ['a plain message', [], '0', {}, false],
    ['retain, with a two-byte length', ['-r'], 'é'.repeat(100), {}, true],
    ['QoS 1, with a three-byte length', ['-q', '1'], 'x'.repeat(20_000), { qos: 1 }, false],
    ['a password', ['-u', 'ü', '-P', 'p w'], '1', { username: 'ü', password: 'p w' }, false],
  ])('for %s, apart from the confirming PINGREQ', async (_, args, payload, options, retain) => {
    const broker = await startFakeBroker();
    await publishOnce(broker.url, { topic: 'a/本', payload, retain }, { clientId: 'kindle', ...options });
    const theirs = await theirBytes(['-t', 'a/本', '-s', ...args], payload);
    expect(broker.visits[0].bytes.toString('hex')).toBe(theirs.replace(/e000$/, 'c000e000'));
  });

  test('for a will', async () => {
    const will = { topic: 'gone', payload: '0', retain: true };
    const ours = encode([
      { type: 'connect', clientId: 'kindle', keepAliveSeconds: 300, will },
      { type: 'publish', topic: 't', payload: '' },
      { type: 'disconnect' },
    ]);
    const args = '-t t -n -k 300 --will-topic gone --will-payload 0 --will-retain'.split(' ');
    expect(ours.toString('hex')).toBe(await theirBytes(args));
  });
});
