import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bundleScript } from '../lipc/child.js';
import { onEveryTarget } from '../lipc/targets.js';
import { startKindle } from '../support/bus.js';
import { ROOT, run } from '../support/process.js';

const SCRIPT = 'test/native/stress.child.js';
const SANITIZED = join(ROOT, 'out/sanitize/build/Release');

/** A bus with a steady stream of events, and a service that answers late. Gives the way to that bus. */
async function startFlood(eventsPerBeat) {
  const { bus, kindle } = await startKindle();
  const slow = await kindle.addService('org.example.slow', { n: { value: 0, access: 'r' } });
  const timer = setInterval(() => {
    for (let n = 0; n < eventsPerBeat; n++) kindle.powerd.send('tick', n, 'text that needs an allocation');
    slow.recover();
    slow.hang();
  }, 20);
  onTestFinished(() => clearInterval(timer));
  return bus.env;
}

describe('under AddressSanitizer', { tags: ['compiler'] }, () => {
  let sanitizer;
  beforeAll(() => {
    execFileSync('node_modules/.bin/tsx', ['scripts/build-host.ts', '--sanitize'], {
      cwd: ROOT,
      stdio: 'pipe',
    });
    sanitizer = {
      KINDLE_MQTT_ADDON: join(SANITIZED, 'lipc.node'),
      LD_PRELOAD: execFileSync('g++', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim(),
      // The leak check needs ptrace, which containers often deny, and blames V8 after process.exit.
      ASAN_OPTIONS: 'detect_leaks=0',
    };
  });

  test.each(['lipc.node', 'liblipc.so'])('%s is instrumented', (file) => {
    expect(readFileSync(join(SANITIZED, file)).includes('__asan_report_load')).toBe(true);
  });

  test.each([
    ['close', 60],
    ['workers', 5],
    ['exit', 1],
  ])('"%s" in a flood is clean', async (scenario, rounds) => {
    const env = { ...(await startFlood(50)), ...sanitizer };
    const args = ['--expose-gc', bundleScript(SCRIPT), scenario, String(rounds)];
    expect(await run(process.execPath, args, { env })).toEqual({
      code: 0,
      stdout: `${rounds} rounds\n`,
      stderr: '',
    });
  });
});

onEveryTarget((target) => {
  test.each([
    ['close', 20],
    ['workers', 1],
    ['exit', 1],
  ])('"%s" in a flood ends well', async (scenario, rounds) => {
    const running = await target.start(SCRIPT, [scenario, String(rounds)], await startFlood(2));
    await running.exited;
    expect(running).toMatchObject({ code: 0, stdout: `${rounds} rounds\n`, stderr: '' });
  });
});
