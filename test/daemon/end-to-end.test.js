import { expect, test } from 'vitest';
import { ARM_STAND_IN } from '../support/bundle.js';
import { prepareRig } from '../support/daemon.js';
import { start } from '../support/process.js';

async function coverReachesMosquittoSub(liblipc) {
  const rig = await prepareRig();
  await rig.launch([], { liblipc });
  await rig.seen.sees('KINDLE/SCREEN_STATE', '1');
  const args = ['-h', '127.0.0.1', '-p', String(rig.broker.port), '-t', 'KINDLE/SCREEN_STATE', '-C', '3'];
  const subscriber = start('mosquitto_sub', args);
  await subscriber.printed('1\n');

  rig.kindle.sleep('cover');
  rig.kindle.wake('cover');
  await subscriber.exited;
  expect(subscriber.stdout).toBe('1\n0\n1\n');
  expect(await rig.daemon.stop()).toBe(0);
}

test('the ARM bundle takes the cover to mosquitto_sub, on the stand-in', () =>
  coverReachesMosquittoSub(ARM_STAND_IN));

test("the ARM bundle takes the cover to mosquitto_sub, on Amazon's library", ({ skip }) => {
  skip(!process.env.KINDLE_LIBS, 'KINDLE_LIBS is not set');
  return coverReachesMosquittoSub(process.env.KINDLE_LIBS);
});
