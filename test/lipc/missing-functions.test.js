// Firmware varies, so the addon must load on a liblipc that lacks a hash function.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { locateAddon } from '../../src/common/locate-addon.ts';
import { POWERD } from '../../src/index.ts';
import { ARM_STAND_IN } from '../support/bundle.js';
import { scratch } from '../support/process.js';
import { openRemote, SERVICE } from './remote.js';
import { onArm, onHost } from './targets.js';

/** Copies the stand-in into a new folder, with the last letter of some of its functions' names changed. */
function libraryWithout(names, from) {
  const folder = scratch();
  const library = readFileSync(join(from, 'liblipc.so'), 'latin1');
  const changed = library.replace(names, (name) => `${name.slice(0, -1)}_`);
  expect(changed === library).toBe(false);
  writeFileSync(join(folder, 'liblipc.so'), changed, 'latin1');
  return folder;
}

async function expectOnlyHashesToFail(start) {
  const { remote } = await openRemote({ start }, { rows: { value: [{ n: 1 }], access: 'rw' } });
  await expect(remote.call('getHash', SERVICE, 'rows')).rejects.toMatchObject({
    code: 4,
    isFinal: true,
    message: expect.stringMatching(/liblipc.*does not support/),
  });
  expect(await remote.call('get', POWERD, 'battLevel')).toBe(87);
}

const ALL = /Lipc\w*Hasharray\w+/g;

test.for([ALL, /LipcHasharrayGetBlob/g])('without %s, only hashes fail', async (names) => {
  const folder = libraryWithout(names, dirname(locateAddon()));
  // The addon takes the liblipc that lies beside it.
  const KINDLE_MQTT_ADDON = join(folder, 'lipc.node');
  copyFileSync(locateAddon(), KINDLE_MQTT_ADDON);
  await expectOnlyHashesToFail((script, args, env) => onHost(script, args, { ...env, KINDLE_MQTT_ADDON }));
});

test("the same holds for the bundle's addon", { tags: ['emulator'] }, async () => {
  await expectOnlyHashesToFail(onArm(libraryWithout(ALL, ARM_STAND_IN)));
});
