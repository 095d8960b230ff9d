// The look-up is mocked, so that no query leaves the machine.
import { lookup } from 'node:dns/promises';
import { beforeEach, expect, test, vi } from 'vitest';
import { publishOnce } from '../../src/index.ts';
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
