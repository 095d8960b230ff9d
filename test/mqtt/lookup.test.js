// The look-up is mocked, so that no query leaves the machine.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, createServer, Socket } from 'node:net';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { publishOnce } from '../../src/index.ts';
import { start } from '../support/process.js';
import { failure, startFakeBroker } from './fake-broker.js';

vi.mock('node:dns/promises', () => ({ lookup: vi.fn() }));
beforeEach(() => void lookup.mockReset());

const MESSAGE = { topic: 't', payload: '1' };
const found = (...addresses) =>
  addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));

test.each([
  ['broker.example', 'ENOTFOUND', /Cannot look up broker.example \(ENOTFOUND\). Check the spelling/],
  ['broker.example', 'EAI_AGAIN', /EAI_AGAIN.*network/],
  ['homeassistant.local', 'ENOTFOUND', /cannot resolve .local names/],
  ['core-mosquitto', 'ENOTFOUND', /Only Home Assistant and its add-ons/],
  ['HomeAssistant.LOCAL.', 'ENOTFOUND', /cannot resolve .local names/],
])('%s failing with %s is explained', async (host, code, message) => {
  lookup.mockRejectedValue(Object.assign(new Error('getaddrinfo'), { code }));
  const error = await failure(publishOnce(host, MESSAGE));
  expect(error).toMatchObject({ code: 'dns', message: expect.stringMatching(message) });
});

test('an address is not looked up', async () => {
  const broker = await startFakeBroker();
  await publishOnce(broker.url, MESSAGE);
  expect(lookup).not.toHaveBeenCalled();
});

test('when one address refuses, the next is tried', async () => {
  const broker = await startFakeBroker();
  lookup.mockResolvedValue(found('127.0.0.2', '127.0.0.1'));
  await publishOnce(`broker.example:${broker.port}`, MESSAGE);
  expect(broker.types()).toContain('publish');
});

/** Makes 127.0.0.2 ignore handshakes at `port`: a listener that accepts nothing, with its backlog full. */
async function silence(port) {
  const script = `require('net').createServer().listen({ host: '127.0.0.2', port: ${port}, backlog: 1 }, () => {
    require('fs').writeSync(1, 'listening');
    process.kill(process.pid, 'SIGSTOP');
  })`;
  await start(process.execPath, ['-e', script]).printed('listening');
  for (let count = 0; count < 2; count++) {
    const filler = connect(port, '127.0.0.2').on('error', () => {});
    onTestFinished(() => void filler.destroy());
    await once(filler, 'connect');
  }
}

test('a first address that stays silent does not hide the second, and leaves no socket behind', async () => {
  const broker = await startFakeBroker();
  await silence(broker.port);
  const dialled = vi.spyOn(Socket.prototype, 'connect');
  onTestFinished(() => dialled.mockRestore());
  lookup.mockResolvedValue(found('127.0.0.2', '127.0.0.3', '127.0.0.1'));
  await publishOnce(`broker.example:${broker.port}`, MESSAGE);
  expect(broker.types()).toEqual(['connect', 'publish', 'pingreq', 'disconnect']);

  // One that has yet to answer is still waited for when the others have failed.
  lookup.mockResolvedValue(found('127.0.0.2', '127.0.0.3'));
  const error = await failure(publishOnce(`broker.example:${broker.port}`, MESSAGE, { timeoutMs: 400 }));
  expect(error.code).toBe('timeout');
  expect(dialled.mock.contexts.length).toBeGreaterThan(3);
  expect(dialled.mock.contexts.filter((socket) => !socket.destroyed)).toEqual([]);
});

test('an address that takes the connection and says nothing is tried last from then on', async () => {
  const broker = await startFakeBroker();
  const mute = createServer((socket) => socket.on('error', () => {})).listen(broker.port, '127.0.0.4');
  onTestFinished(() => void mute.close());
  await once(mute, 'listening');
  lookup.mockResolvedValue(found('127.0.0.4', '127.0.0.1'));
  const url = `broker.example:${broker.port}`;
  expect((await failure(publishOnce(url, MESSAGE, { timeoutMs: 200 }))).code).toBe('timeout');
  await publishOnce(url, MESSAGE);
  await publishOnce(url, MESSAGE);
  expect(broker.visits).toHaveLength(2);
});

test('IPv4 is tried first, however many IPv6 addresses come before it', async () => {
  const broker = await startFakeBroker();
  lookup.mockResolvedValue(found('::1', '::1', '::1', '::1', '127.0.0.1'));
  await publishOnce(`broker.example:${broker.port}`, MESSAGE);
  expect(broker.types()).toContain('publish');
});

test('a look-up that hangs times out, and its late answer dials nothing', async () => {
  const broker = await startFakeBroker();
  let answer;
  lookup.mockReturnValue(
    new Promise((resolve) => {
      answer = resolve;
    }),
  );
  const error = await failure(publishOnce(`broker.example:${broker.port}`, MESSAGE, { timeoutMs: 200 }));
  expect(error.code).toBe('timeout');
  answer(found('127.0.0.1'));
  await publishOnce(broker.url, MESSAGE);
  expect(broker.visits).toHaveLength(1);
});
