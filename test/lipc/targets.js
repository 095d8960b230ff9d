import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe } from 'vitest';
import { ARM_STAND_IN, armCommand, sharedBundle } from '../support/bundle.js';
import { ROOT, start } from '../support/process.js';
import { bundleScript } from './child.js';

const { KINDLE_LIBS } = process.env;

export const NEEDS_KINDLE_LIBS = 'skipped: KINDLE_LIBS does not name its folder';
export const SANITIZED = join(ROOT, 'out/sanitize/build/Release');

let sanitizer;

/** Builds the addon and the stand-in for AddressSanitizer, and returns the variables that make Node use them. */
export function sanitizerEnv() {
  if (sanitizer) return sanitizer;
  // Several test files may ask at the same time.
  const build = ['out', 'node_modules/.bin/tsx', 'scripts/build-host.ts', '--sanitize'];
  execFileSync('flock', build, { cwd: ROOT, stdio: 'pipe' });
  sanitizer = {
    KINDLE_MQTT_ADDON: join(SANITIZED, 'lipc.node'),
    LD_PRELOAD: execFileSync('g++', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim(),
    // The leak check needs ptrace, which containers often deny, and blames V8 after process.exit.
    ASAN_OPTIONS: 'detect_leaks=0',
  };
  return sanitizer;
}

export const onHost = async (script, args, env) =>
  start(process.execPath, [bundleScript(script), ...args], { env });

export const onArm = (libraries) => async (script, args, env) => {
  const bundle = await sharedBundle();
  return start(...armCommand(bundle, libraries, args, bundleScript(script)), {
    env: { ...env, KINDLE_MQTT_ADDON: join(bundle, 'app/lipc.node') },
  });
};

/** Each `start(script, args, env)` runs a script of this repository on the real addon and one liblipc. */
const TARGETS = [
  { name: 'the stand-in', start: onHost },
  { name: 'the ARM stand-in under qemu-arm', start: onArm(ARM_STAND_IN), tags: ['emulator'] },
  {
    name: "Amazon's library under qemu-arm",
    start: onArm(KINDLE_LIBS),
    tags: ['emulator'],
    missing: !KINDLE_LIBS,
  },
];

const SANITIZED_TARGETS = [
  {
    name: 'the stand-in under AddressSanitizer',
    start: (script, args, env) => onHost(script, args, { ...env, ...sanitizerEnv() }),
    tags: ['compiler'],
  },
];

/** Defines the same tests once for each target. `sanitized` adds the targets that run under AddressSanitizer. */
export function onEveryTarget(define, { sanitized = false } = {}) {
  for (const target of [...TARGETS, ...(sanitized ? SANITIZED_TARGETS : [])]) {
    const title = target.missing ? `on ${target.name} (${NEEDS_KINDLE_LIBS})` : `on ${target.name}`;
    describe.skipIf(target.missing)(title, { tags: target.tags }, () => define(target));
  }
}
