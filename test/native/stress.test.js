import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bundleScript } from '../lipc/child.js';
import { onEveryTarget, SANITIZED, sanitizerEnv } from '../lipc/targets.js';
import { startKindle } from '../support/bus.js';
import { run } from '../support/process.js';

const SCRIPT = 'test/native/stress.child.js';

/** Starts a bus with a steady stream of events and a service that answers late. Returns its environment variables. */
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
  beforeAll(() => void sanitizerEnv());

  test.each(['lipc.node', 'liblipc.so'])('%s is instrumented', (file) => {
    expect(readFileSync(join(SANITIZED, file)).includes('__asan_report_load')).toBe(true);
  });

  test.each([
    ['close', 60],
    ['workers', 5],
    ['exit', 1],
  ])('"%s" in a flood is clean', async (scenario, rounds) => {
    const env = { ...(await startFlood(50)), ...sanitizerEnv() };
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
