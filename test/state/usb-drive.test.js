import { expect, test } from 'vitest';
import { HAL } from '../../src/lipc/catalogue.ts';
import { fakeWorld, quietWorld } from '../daemon/fake-world.js';

const HOUR = 3_600_000;
const halSays = ({ lipc }, event) => lipc.signal(HAL, event, '', []);

/** A daemon whose program lies on the USB drive. */
async function onDrive(prepare = () => {}) {
  const drive = { here: true, left: false, looks: 0, questions: 0 };
  const ownDrive = {
    isHere: async () => ++drive.looks > 0 && drive.here,
    stepAside: () => Object.assign(drive, { left: true }),
  };
  const world = await fakeWorld({ parts: { ownDrive }, prepare: ({ kindle }) => prepare(kindle) });
  world.kindle.volumd.on('call', () => drive.questions++);
  await world.pass(100);
  return { ...world, drive };
}

test('on battery nobody looks at the drive or asks volumd', async () => {
  const { drive, pass } = await onDrive();
  await pass(HOUR);
  expect(drive).toMatchObject({ looks: 0, questions: 0, left: false });
});

test.each([
  ['volumd', ({ kindle }) => kindle.volumd.send('userstoreIsLikelyToUnMount')],
  ['powerd', ({ kindle }) => kindle.powerd.send('usbConfigured')],
  ['hal', (world) => halSays(world, 'usbConfigured')],
])('a daemon on the drive ends READING and leaves at once when %s warns', async (_, warn) => {
  const world = await onDrive();
  world.kindle.openBook('One.azw3');
  await world.pass(1000);
  warn(world);
  expect(world.drive.left).toBe(true);
  await world.stop();
  expect(world.values('READING')).toEqual(['0', '1', '0']);
});

test.each([
  ['was in at the start', (kindle) => kindle.setCharging(true), () => {}],
  ['goes in', undefined, ({ kindle }) => kindle.setCharging(true)],
  ['goes in and does not charge', undefined, (world) => halSays(world, 'usbPlugIn')],
])('when a cable %s, it notices drive mode that nobody announced', async (_, prepare, plugIn) => {
  const signs = [
    ({ kindle }) => kindle.volumd.set('driveModeState', 1),
    ({ drive }) => Object.assign(drive, { here: false }),
  ];
  for (const sign of signs) {
    const world = await onDrive(prepare);
    plugIn(world);
    sign(world);
    await world.pass(5100);
    expect(world.drive.left).toBe(true);
  }
});

test.each([
  ['is announced', (kindle) => kindle.setCharging(false), 12],
  ['goes unannounced', (kindle) => kindle.powerd.set('isCharging', 0), 13],
])('the looks end when the unplugging %s', async (_, unplug, looks) => {
  const { kindle, pass, drive } = await onDrive((kindle) => kindle.setCharging(true));
  await pass(62_000);
  unplug(kindle);
  await pass(HOUR);
  expect(drive).toMatchObject({ looks, left: false });
});

test('a frozen volumd gets one question at a time, and holds up no look at the drive', async () => {
  const { kindle, pass, drive } = await onDrive((kindle) => kindle.setCharging(true));
  kindle.volumd.hang();
  await pass(11_000);
  expect(drive).toMatchObject({ questions: 1, left: false });
  drive.here = false;
  await pass(5000);
  expect(drive.left).toBe(true);
});

test.each([
  ['announced', (kindle) => kindle.enterDriveMode()],
  ['not announced', (kindle) => kindle.setCharging(true) ?? kindle.volumd.set('driveModeState', 1)],
])('drive mode that is %s ends READING and the count until the cable comes out', async (_, plugIn) => {
  const { kindle, pass, values, retained } = await fakeWorld();
  kindle.openBook('One.azw3');
  await pass(60_000);
  plugIn(kindle);
  await pass(HOUR);
  expect(retained('READING')).toBe('0');
  expect(Number(retained('READING_TIME'))).toBeLessThanOrEqual(65);
  kindle.leaveDriveMode();
  await pass(5100);
  expect(values('READING').join('')).toMatch(/^0?101$/);
});

test('a computer that takes no drive leaves READING alone, and a warning that comes to nothing ends it briefly', async () => {
  const { kindle, pass, values } = await fakeWorld({ prepare: ({ kindle }) => kindle.openBook('One.azw3') });
  kindle.setCharging(true);
  kindle.powerd.send('usbConfigured');
  await pass(60_000);
  expect(values('READING')).toEqual(['1']);
  kindle.volumd.send('userstoreIsLikelyToUnMount');
  await pass(14_000);
  expect(values('READING')).toEqual(['1', '0']);
  await pass(7000);
  expect(values('READING')).toEqual(['1', '0', '1']);
});

test.each([
  ['powerd', ({ kindle }) => kindle.setCharging(true) ?? kindle.setCharging(false)],
  ['hal', (world) => halSays(world, 'usbPlugOut')],
])(
  'when %s says that the cable is out, the config is read until the drive is back, for 30 s',
  async (_, unplug) => {
    let [reads, backAfter] = [0, 10];
    const world = await quietWorld({ parts: { reloadConfig: async () => ++reads >= backAfter } });
    unplug(world);
    await world.pass(HOUR);
    expect(reads).toBe(10);
    backAfter = Infinity;
    unplug(world);
    await world.pass(31_000);
    expect([reads, world.clock.own]).toEqual([130, 0]);
  },
);
