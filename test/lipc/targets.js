import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe } from 'vitest';
import { ARM_STAND_IN, armCommand, sharedBundle } from '../support/bundle.js';
import { ROOT, start } from '../support/process.js';
import { bundleScript } from './child.js';

const { KINDLE_LIBS } = process.env;

export const NEEDS_KINDLE_LIBS = 'skipped: KINDLE_LIBS does not name its folder';
export const SANITIZED = join(ROOT, 'out/sanitize/build/Release');

// The leak check needs ptrace, which containers often deny, and blames V8 after process.exit.
const ASAN_OPTIONS = 'detect_leaks=0';
const built = new Set();

/** Runs a build script once. The lock is there because several test files may ask at the same time. */
function buildOnce(script, ...args) {
  if (built.has(script)) return;
  execFileSync('flock', ['out', 'node_modules/.bin/tsx', script, ...args], { cwd: ROOT, stdio: 'pipe' });
  built.add(script);
}

const libasanOf = (compiler) =>
  execFileSync(compiler, ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim();

/** Builds the addon and the stand-in for AddressSanitizer, and returns the variables that make Node use them. */
export function sanitizerEnv() {
  buildOnce('scripts/build-host.ts', '--sanitize');
  return { KINDLE_MQTT_ADDON: join(SANITIZED, 'lipc.node'), LD_PRELOAD: libasanOf('g++'), ASAN_OPTIONS };
}

/** The same for the ARM addon under qemu-arm. Amazon's own code is checked only where it calls into libc. */
function armSanitizerEnv() {
  buildOnce('scripts/build-arm-sanitized.ts');
  return {
    KINDLE_MQTT_ADDON: join(ROOT, 'out/arm-sanitize/Release/lipc.node'),
    QEMU_SET_ENV: `LD_PRELOAD=${libasanOf('arm-linux-gnueabihf-g++')}`,
    ASAN_OPTIONS,
  };
}

export const onHost = async (script, args, env) =>
  start(process.execPath, [bundleScript(script), ...args], { env });

export const onArm = (libraries) => async (script, args, env) => {
  const bundle = await sharedBundle();
  return start(...armCommand(bundle, libraries, args, bundleScript(script)), {
    env: { KINDLE_MQTT_ADDON: join(bundle, 'app/lipc.node'), ...env },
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
  {
    name: "Amazon's library under qemu-arm and AddressSanitizer",
    start: (script, args, env) => onArm(KINDLE_LIBS)(script, args, { ...env, ...armSanitizerEnv() }),
    tags: ['emulator', 'compiler'],
    missing: !KINDLE_LIBS,
  },
];

/** Defines the same tests once for each target. `sanitized` adds the targets that run under AddressSanitizer. */
export function onEveryTarget(define, { sanitized = false } = {}) {
  for (const target of [...TARGETS, ...(sanitized ? SANITIZED_TARGETS : [])]) {
    const title = target.missing ? `on ${target.name} (${NEEDS_KINDLE_LIBS})` : `on ${target.name}`;
    describe.skipIf(target.missing)(title, { tags: target.tags }, () => define(target));
  }
}
