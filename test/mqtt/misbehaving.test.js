// publishOnce against servers that break the rules, and with arguments that do.
import { getEventListeners } from 'node:events';
import { describe, expect, test } from 'vitest';
import { publishOnce } from '../../src/index.ts';
import { sleep, until } from '../support/wait.js';
import { failure, hex, startFakeBroker, startServer } from './fake-broker.js';

const MESSAGE = { topic: 't', payload: '1' };
/** Longer than a test may take, so that a case which only the timeout would end fails. */
const PATIENT = { timeoutMs: 600_000 };
const says = (bytes) => (socket) => socket.write(bytes);
const saysLast = (bytes) => (socket) => socket.end(bytes);
const silence = () => {};

test('a visit is CONNECT, the messages, PINGREQ and DISCONNECT, under an id that any broker takes', async () => {
  const broker = await startFakeBroker();
  await publishOnce(broker.url, [MESSAGE, MESSAGE], PATIENT);
  expect(broker.types()).toEqual(['connect', 'publish', 'publish', 'pingreq', 'disconnect']);
  expect(broker.packets[0]).toMatchObject({ clean: true, keepalive: 60, protocolVersion: 4 });
  expect(broker.packets[0].clientId).toMatch(/^[a-z\d]{11,23}$/);
  expect(await until(() => broker.visits[0].ending)).toBe('end');
});

test.each([
  [1, /does not accept MQTT 3.1.1/],
  [2, /client id.*max_keepalive/],
  [3, /unavailable/],
  [4, /user name or password is wrong/],
  [5, /not authorized/],
  [6, /does not define/],
  [255, /does not define/],
])('refusal %i has a plain message, and nothing is published', async (returnCode, message) => {
  const broker = await startFakeBroker({ connect: saysLast(Buffer.of(0x20, 2, 0, returnCode)) });
  const error = await failure(publishOnce(broker.url, MESSAGE, { ...PATIENT, username: 'kindle' }));
  expect(error).toMatchObject({ code: 'refused', returnCode, message: expect.stringMatching(message) });
  expect(broker.types()).toEqual(['connect']);
});

test.each([
  ['closes in place of CONNACK', { connect: saysLast() }, 'closed', /early.*use mqtts/],
  ['resets in place of CONNACK', { connect: (socket) => socket.resetAndDestroy() }, 'closed', /early/],
  ['cuts CONNACK short', { connect: saysLast(hex('20 02 00')) }, 'closed', /middle of a packet/],
  ['closes right after CONNACK', { connect: saysLast(hex('20 02 0000')) }, 'closed', /same client id/],
  ['closes in place of PINGRESP', { pingreq: saysLast() }, 'closed', /access rules/],
  ['cuts PINGRESP short', { pingreq: saysLast(hex('d0')) }, 'closed', /middle of a packet/],
  ['speaks HTTP', { connect: says('HTTP/1.1 400 Bad Request\r\n\r\n') }, 'protocol', /HTTP or WebSocket/],
  ['speaks SSH', { connect: says('SSH-2.0-dropbear\r\n') }, 'protocol', /not MQTT/],
  ['speaks SMTP', { connect: says('220 mail.example ESMTP\r\n') }, 'protocol', /CONNACK is missing/],
  ['sends a TLS alert', { connect: says(hex('15 0303 0002 0232')) }, 'protocol', /Use mqtts/],
  ['answers in MQTT 5', { connect: says(hex('20 03 000000')) }, 'protocol', /not MQTT 3.1.1/],
  ['announces a huge CONNACK', { connect: says(hex('20 ffffff7f')) }, 'protocol', /268435455 bytes/],
  ['sends an endless length', { connect: says(hex('20 ffffffffff')) }, 'protocol', /four bytes/],
  ['publishes before CONNACK', { connect: says(hex('30 03 0001 74')) }, 'protocol', /CONNACK is missing/],
  ['pings before CONNACK', { connect: says(hex('d0 00')) }, 'protocol', /unexpected PINGRESP/],
  ['sends CONNACK twice', { pingreq: says(hex('20 02 0000')) }, 'protocol', /unexpected CONNACK/],
  ['acknowledges QoS 0', { publish: says(hex('40 02 0001')) }, 'protocol', /unexpected PUBACK/],
])('a server that %s ends the call at once', async (_, answers, code, message) => {
  const broker = await startFakeBroker(answers);
  const error = await failure(publishOnce(broker.url, MESSAGE, PATIENT));
  expect(error).toMatchObject({ name: 'MqttError', code, message: expect.stringMatching(message) });
});

const trickles = (bytes) => async (socket) => {
  for (const byte of bytes) {
    socket.write(Buffer.of(byte));
    await sleep(5);
  }
};
const hugePublish = Buffer.concat([hex('30 80808001 0001 74'), Buffer.alloc((1 << 21) - 3), hex('d0 00')]);

test.each([
  ['answers byte by byte', { connect: trickles(hex('20 02 0000')), pingreq: trickles(hex('d0 00')) }],
  ['sends 2 MB that nobody asked for', { pingreq: says(hugePublish) }],
  ['never closes after DISCONNECT', { disconnect: silence }],
  ['resets after DISCONNECT', { disconnect: (socket) => socket.resetAndDestroy() }],
  ['sends rubbish after DISCONNECT', { disconnect: says('rubbish') }],
])('a broker that %s still counts as having read the message', async (_, answers) => {
  const broker = await startFakeBroker(answers);
  await publishOnce(broker.url, MESSAGE, PATIENT);
  await until(() => broker.types().includes('disconnect'));
  expect(broker.types()).toEqual(['connect', 'publish', 'pingreq', 'disconnect']);
});

describe('with QoS 1', () => {
  test('the call waits for every PUBACK, in any order, even after PINGRESP', async () => {
    const broker = await startFakeBroker({ publish: silence, pingreq: says(hex('d0 00 40 02 0002')) });
    const order = [];
    const call = publishOnce(broker.url, [MESSAGE, MESSAGE], { ...PATIENT, qos: 1 });
    const done = call.then(() => order.push('resolved'));
    await until(() => broker.types().includes('pingreq'));
    await sleep(100);
    order.push('last PUBACK');
    broker.visits[0].socket.write(hex('40 02 0001'));
    await done;
    expect(order).toEqual(['last PUBACK', 'resolved']);
  });

  test('a PUBACK for another message is an error', async () => {
    const broker = await startFakeBroker({ publish: says(hex('40 02 0009')) });
    const error = await failure(publishOnce(broker.url, MESSAGE, { ...PATIENT, qos: 1 }));
    expect(error.code).toBe('protocol');
  });
});

describe('the timeout', () => {
  const chatters = (socket) => {
    const timer = setInterval(() => socket.write(hex('30 03 0001 74')), 10);
    socket.on('close', () => clearInterval(timer));
  };

  test.each([
    ['never sends CONNACK', { connect: silence }],
    ['stops inside CONNACK', { connect: says(hex('20 02')) }],
    ['takes CONNECT and swallows the rest', { pingreq: silence }],
    ['keeps talking but never confirms', { pingreq: chatters }],
  ])('ends a call to a server that %s', async (_, answers) => {
    const broker = await startFakeBroker(answers);
    const error = await failure(publishOnce(broker.url, MESSAGE, { timeoutMs: 300 }));
    expect(error).toMatchObject({ code: 'timeout', message: expect.stringContaining(broker.url) });
    expect(error.message).toContain('300 ms');
  });
});

describe('an AbortSignal', () => {
  test('that has already fired dials nothing', async () => {
    const broker = await startFakeBroker();
    const error = await failure(publishOnce(broker.url, MESSAGE, { signal: AbortSignal.abort() }));
    expect(error.code).toBe('aborted');
    await publishOnce(broker.url, MESSAGE);
    expect(broker.visits).toHaveLength(1);
  });

  test('ends the call while it is dialling', async () => {
    const server = await startServer();
    const controller = new AbortController();
    const call = publishOnce(server.url, MESSAGE, { ...PATIENT, signal: controller.signal });
    controller.abort();
    expect((await failure(call)).code).toBe('aborted');
  });

  test.each(['connect', 'pingreq'])(
    'resets the connection after %s, so nothing turns up later',
    async (type) => {
      const controller = new AbortController();
      const broker = await startFakeBroker({ [type]: () => controller.abort() });
      const error = await failure(
        publishOnce(broker.url, MESSAGE, { ...PATIENT, signal: controller.signal }),
      );
      expect(error.code).toBe('aborted');
      expect(await until(() => broker.visits[0].ending)).toBe('ECONNRESET');
    },
  );

  test('after the confirmation does not turn success into failure, and is let go', async () => {
    const controller = new AbortController();
    const broker = await startFakeBroker({ disconnect: () => controller.abort() });
    await publishOnce(broker.url, MESSAGE, { ...PATIENT, signal: controller.signal });
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });
});

test.each([
  ['a wildcard in a later topic', [MESSAGE, { topic: '#', payload: '' }], {}, /only subscribers/],
  ['a number as payload', { topic: 't', payload: 1 }, {}, /string or bytes/],
  ['no message', undefined, {}, /string topic/],
  ['too many messages', Array(10_001).fill(MESSAGE), {}, /at most 10000/],
  ['a password alone', MESSAGE, { password: 'p' }, /needs a user name/],
  ['a number as password', MESSAGE, { username: 'u', password: 1234 }, /must be strings/],
  ['QoS 2', MESSAGE, { qos: 2 }, /0 or 1/],
  ['a timeout of 0', MESSAGE, { timeoutMs: 0 }, /timeoutMs/],
  ['an infinite timeout', MESSAGE, { timeoutMs: Infinity }, /timeoutMs/],
  ['TLS options for a plain URL', MESSAGE, { tls: {} }, /mqtts/],
])('%s is refused before anything is dialled', async (_, messages, options, message) => {
  const broker = await startFakeBroker();
  const error = await failure(publishOnce(broker.url, messages, options));
  expect(error).toMatchObject({ code: 'invalid', message: expect.stringMatching(message) });
  await publishOnce(broker.url, MESSAGE);
  expect(broker.visits).toHaveLength(1);
});

test('a missing URL, as from an unset variable, is refused plainly', async () => {
  expect(await failure(publishOnce(undefined, MESSAGE))).toMatchObject({ code: 'invalid' });
});
