// The real set-up file, with the Kindle's own Node under qemu-arm.
import { expect, test } from 'vitest';
import { SLOW } from '../deploy/device.js';
import { ownersKindle } from './kindle.js';

test('with no phone and little room: drop two files, tap, and the cover is on the broker', SLOW, async () => {
  // A Paperwhite 3 whose owner has filled the drive to block updates. The manual asks for 115 MB there.
  const device = await ownersKindle({ emulated: true, internalMb: 16.5, usbMb: 115 });
  const file = await device.drop();
  device.type(device.login, '/mnt/us/settings.txt');
  expect(await device.tap()).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('The Kindle reached the broker.'),
  });
  await device.expectWorking();
  expect([device.has(file), await device.holders('Q2 #')]).toEqual([false, []]);
});
