// The steps of a connection that publishOnce does not take.
import { expect, onTestFinished, test } from 'vitest';
import { Connection } from '../../src/mqtt/connection.ts';
import { startMosquitto } from '../support/mosquitto.js';
import { failure, hex, startFakeBroker } from './fake-broker.js';

const FOR_EVER = 600_000;
const MESSAGE = { topic: 't', payload: '1', retain: true };

async function open({ port }, options) {
  const received = [];
  const connection = new Connection({
    host: '127.0.0.1',
    port,
    secure: false,
    clientId: 'kindle',
    timeoutMs: FOR_EVER,
    onMessage(message) {
      received.push(message);
      connection.interrupt();
    },
    ...options,
  });
  onTestFinished(() => connection.abort());
  await connection.open();
  return { connection, received };
}

test.each([0, 1])('messages sent right behind CONNECT are confirmed, with QoS %i', async (qos) => {
  const broker = await startMosquitto();
  const { connection } = await open(broker, { qos });
  await connection.login([MESSAGE]);
  expect(await broker.retained()).toEqual({ t: '1' });
  expect(await connection.end()).toBe(true);
});

test('messages sent right behind a refused CONNECT do not count as sent', async () => {
  const broker = await startMosquitto({ users: { kindle: 'right' } });
  const { connection } = await open(broker);
  expect(await failure(connection.login([MESSAGE]))).toMatchObject({ code: 'refused', returnCode: 5 });
});

test('a subscriber gets retained and live messages, and outlives one that is too large', async () => {
  const broker = await startMosquitto();
  const { client } = await broker.subscribe();
  await client.publishAsync('in/old', 'x'.repeat(200_000), { retain: true, qos: 1 });
  const { connection, received } = await open(broker);
  await connection.login();
  expect(await connection.subscribe(['in/+'])).toEqual([true]);
  await connection.publish([]);
  client.publish('in/new', 'on');
  await connection.idle(FOR_EVER);
  expect(received).toMatchObject([
    { topic: 'in/old', payload: null, retain: true },
    { topic: 'in/new', payload: Buffer.from('on'), retain: false },
  ]);
});

test('a refused filter is reported, and an incoming QoS 1 message is acknowledged', async () => {
  const answer = hex('32 05 0001 74 0007   90 04 0001 80 00');
  const broker = await startFakeBroker({ subscribe: (socket) => socket.write(answer) });
  const { connection } = await open(broker);
  await connection.login();
  expect(await connection.subscribe(['a', 'b'])).toEqual([false, true]);
  await connection.publish([]);
  expect(broker.packets[2]).toMatchObject({ cmd: 'puback', messageId: 7 });
});

test('the will is published after an abort, and not after an end', async () => {
  const broker = await startMosquitto();
  const subscriber = await broker.subscribe();
  for (const payload of ['end', 'abort']) {
    const { connection } = await open(broker, { will: { topic: 'will', payload } });
    await connection.login();
    await connection[payload]();
  }
  await subscriber.sees('will', 'abort');
  expect(subscriber.values('will')).toEqual(['abort']);
});

test('idling ends on time, or fails with the connection, as does every later step', async () => {
  const broker = await startMosquitto();
  const { connection } = await open(broker);
  await connection.login();
  await connection.idle(10);
  const lost = failure(connection.idle(FOR_EVER));
  await broker.stop();
  expect((await lost).code).toBe('closed');
  expect(await failure(connection.publish([MESSAGE]))).toBe(await lost);
  expect(await connection.end()).toBe(false);
});

test('a step that is not answered times out', async () => {
  const broker = await startFakeBroker({ connect: () => {} });
  const { connection } = await open(broker, { timeoutMs: 2000 });
  const error = await failure(connection.login());
  expect(error).toMatchObject({ code: 'timeout', message: expect.stringContaining('did not answer') });
});

test('packet ids wrap around without becoming 0', async () => {
  const broker = await startMosquitto();
  const { connection } = await open(broker, { qos: 1 });
  await connection.login();
  for (const payload of '1234567') await connection.publish(Array(10_000).fill({ ...MESSAGE, payload }));
  expect(await broker.retained()).toEqual({ t: '7' });
});
