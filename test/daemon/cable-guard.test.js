import { expect, test } from 'vitest';
import { guardCable } from '../../src/daemon/cable-guard.ts';
import { fakeWorld } from './fake-world.js';

/** The guard in virtual time, on the simulated Kindle. */
async function guarded(prepare = () => {}) {
  const { clock, lipc, kindle, pass } = await fakeWorld();
  const guard = { kindle, lipc, pass, driveIsHere: true, left: false, timers: 0, questions: 0 };
  const counting = {
    after(ms, run) {
      guard.timers++;
      return clock.after(ms, run);
    },
  };
  kindle.volumd.on('call', () => guard.questions++);
  prepare(kindle);
  const leave = () => {
    guard.left = true;
  };
  await guardCable(lipc, counting, async () => guard.driveIsHere, leave);
  return guard;
}

test('on battery it sets no timer and asks volumd nothing', async () => {
  const guard = await guarded((kindle) => kindle.sleep());
  await guard.pass(3_600_000);
  expect(guard).toMatchObject({ timers: 0, questions: 0, left: false });
});

test.each([
  ['volumd', 'userstoreIsLikelyToUnMount'],
  ['powerd', 'usbConfigured'],
])('it leaves at once when %s says %s', async (service, event) => {
  const guard = await guarded();
  guard.kindle[service].send(event);
  expect(guard.left).toBe(true);
});

test.each([
  ['was in at the start', (kindle) => kindle.setCharging(true), () => {}],
  ['goes in', undefined, ({ kindle }) => kindle.setCharging(true)],
  [
    'goes in and does not charge',
    undefined,
    ({ lipc }) => lipc.signal('com.lab126.hal', 'usbPlugIn', '', []),
  ],
])('when a cable %s, it notices drive mode that nobody announced', async (_, prepare, plugIn) => {
  const signs = [
    (guard) => guard.kindle.volumd.set('driveModeState', 1),
    (guard) => Object.assign(guard, { driveIsHere: false }),
  ];
  for (const sign of signs) {
    const guard = await guarded(prepare);
    plugIn(guard);
    sign(guard);
    await guard.pass(5100);
    expect(guard.left).toBe(true);
  }
});

test.each([
  ['is announced', (kindle) => kindle.setCharging(false)],
  ['goes unannounced', (kindle) => kindle.powerd.set('isCharging', 0)],
])('the looks end when the unplugging %s', async (_, unplug) => {
  const guard = await guarded((kindle) => kindle.setCharging(true));
  await guard.pass(62_000);
  const { timers } = guard;
  expect(timers).toBe(13);
  unplug(guard.kindle);
  await guard.pass(3_600_000);
  expect(guard).toMatchObject({ timers, left: false });
});

test('a frozen volumd gets one question at a time, and holds up no look at the drive', async () => {
  const guard = await guarded((kindle) => kindle.setCharging(true));
  guard.kindle.volumd.hang();
  await guard.pass(11_000);
  expect(guard).toMatchObject({ questions: 1, left: false });
  guard.driveIsHere = false;
  await guard.pass(5000);
  expect(guard.left).toBe(true);
});
