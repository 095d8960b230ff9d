import { once } from 'node:events';
import { expect, test } from 'vitest';
import { startKindle } from '../support/bus.js';
import { runOnDevice, startOnDevice } from '../support/daemon.js';
import { watchSegments } from './segments.js';

async function startService() {
  const { bus, kindle } = await startKindle();
  const value = [{ text: 'a "b"\n' }, { number: -1 }, { blob: Buffer.from([1, 171]) }];
  return { bus, service: await kindle.addService('org.example.toy', { rows: { value, access: 'rw' } }) };
}

test('get prints a hash as a JSON array of rows, and set refuses it', async () => {
  const { bus, service } = await startService();
  expect(await runOnDevice(['get', service.name, 'rows'], { bus })).toMatchObject({
    code: 0,
    stdout: '[{"text":"a \\"b\\"\\n"},{"number":-1},{"blob":"01ab"}]\n',
  });
  expect(await runOnDevice(['set', service.name, 'rows', '1'], { bus })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('rows is a hash'),
  });
});

test('Ctrl-C during a get that hangs leaves no segment', { tags: ['slow'] }, async () => {
  const { bus, kindle } = await startKindle();
  kindle.wifid.hang();
  const arrived = once(kindle.wifid, 'call');
  const get = await startOnDevice(['get', kindle.wifid.name, 'scanList'], { bus });
  const segments = watchSegments(get.child.pid);
  await arrived;
  expect(segments.left().requests).toBe(1);
  expect(await get.stop('SIGINT')).toBe(130);
  expect(segments.left().requests).toBe(0);
});
