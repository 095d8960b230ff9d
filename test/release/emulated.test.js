// The real zip and the real KPM package, with the Kindle's own Node under qemu-arm.
import { expect, test } from 'vitest';
import { SLOW } from '../deploy/device.js';
import { ownersKindle, SETUP } from './kindle.js';

const REACHED = { code: 0, stdout: expect.stringContaining('The Kindle reached the broker.') };

test('unpack the zip, fill the file in, tap: the cover is on the broker', SLOW, async () => {
  const device = await ownersKindle({ emulated: true });
  await device.unzip();
  device.type();
  expect(await device.tap()).toMatchObject(REACHED);
  await device.expectWorking();
  expect([device.has(SETUP), await device.holders('Q2 #')]).toEqual([false, []]);
});

test("the package's hooks do the same, and never touch the root", SLOW, async () => {
  const device = await ownersKindle({ emulated: true, internalMb: 64 });
  await device.unpackPackage();
  expect(await device.hook('install.sh')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('fill in'),
  });
  device.type();
  expect(await device.hook('launch.sh')).toMatchObject(REACHED);
  await device.expectWorking();
  expect((await device.hook('uninstall.sh')).code).toBe(0);
  expect([device.daemonPid(), device.remounts()]).toEqual([undefined, []]);
});
