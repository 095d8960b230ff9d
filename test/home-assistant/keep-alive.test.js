// It waits out the real keep-alive, so it has a file of its own.
import { expect, test } from 'vitest';
import { until } from '../support/wait.js';
import { ALL_SENSORS, discovered } from './checker.js';
import { allowing, listeningRig } from './listening-rig.js';

test('a link that dies in silence is noticed by the keep-alive, and replaced', {
  tags: ['slow'],
}, async () => {
  const { link, seen, daemon, command, kindle } = await listeningRig(allowing('screen'));
  await discovered(seen, ALL_SENSORS);
  link.set('silent');
  link.set('up');
  await until(
    () => daemon.stderr.includes('did not answer'),
    () => daemon.stderr,
    90_000,
  );
  await seen.until(() => /^010?1$/.test(seen.values('KINDLE/LISTENING').join('')));
  expect(seen.values('KINDLE/CONNECTED')).toEqual(['1', '0', '1']);
  await command('SCREEN_STATE', '0');
  await until(() => !kindle.screenOn);
});
