import { join } from 'node:path';
import { describe } from 'vitest';
import { ARM_STAND_IN, armCommand, sharedBundle } from '../support/bundle.js';
import { start } from '../support/process.js';
import { bundleScript } from './child.js';

const { KINDLE_LIBS } = process.env;

const onArm = (libraries) => async (script, args, env) => {
  const bundle = await sharedBundle();
  return start(...armCommand(bundle, libraries, args, bundleScript(script)), {
    env: { ...env, KINDLE_MQTT_ADDON: join(bundle, 'app/lipc.node') },
  });
};

/** Each `start(script, args, env)` runs a script of this repository on the real addon and one liblipc. */
const TARGETS = [
  {
    name: 'the stand-in',
    start: async (script, args, env) => start(process.execPath, [bundleScript(script), ...args], { env }),
  },
  { name: 'the ARM stand-in under qemu-arm', start: onArm(ARM_STAND_IN), tags: ['emulator'] },
  {
    name: "Amazon's library under qemu-arm",
    start: onArm(KINDLE_LIBS),
    tags: ['emulator'],
    missing: !KINDLE_LIBS,
  },
];

export const NEEDS_KINDLE_LIBS = 'skipped: KINDLE_LIBS does not name its folder';

/** Defines the same tests once for each target. */
export function onEveryTarget(define) {
  for (const target of TARGETS) {
    const title = target.missing ? `on ${target.name} (${NEEDS_KINDLE_LIBS})` : `on ${target.name}`;
    describe.skipIf(target.missing)(title, { tags: target.tags }, () => define(target));
  }
}
