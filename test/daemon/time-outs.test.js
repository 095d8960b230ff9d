// These wait out real time-outs, so they have a file of their own.
import { expect, test } from 'vitest';
import { startRig } from '../support/daemon.js';

test('a connection that takes CONNECT and swallows everything loses nothing', {
  tags: ['slow'],
}, async () => {
  const { kindle, link, seen, daemon } = await startRig();
  link.set('silent');
  kindle.sleep();
  await daemon.printed('did not answer in time');
  expect(seen.last('KINDLE/SCREEN_STATE')).toBe('1');
  link.set('up');
  await seen.sees('KINDLE/SCREEN_STATE', '0');
});

test('a suspend that is called off ends in CONNECTED 1, by the screen or by silence', {
  tags: ['slow'],
}, async () => {
  const { kindle, seen } = await startRig();
  kindle.sleep();
  for (const countdown of [10, 8, 7]) kindle.readyToSuspend(countdown);
  kindle.wake();
  kindle.sleep();
  kindle.readyToSuspend();
  kindle.callOffSuspend();
  await seen.until(() => seen.values('KINDLE/CONNECTED').length === 5);
  expect(seen.values('KINDLE/CONNECTED').join('')).toBe('10101');
});
