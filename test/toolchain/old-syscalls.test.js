// What a Kindle with Linux 3.0.35 does to Node, without a kernel image: no newer system call, an old
// release number, and a /dev/random that has nothing to give.
import { execFileSync } from 'node:child_process';
import { constants, mkdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ARM_STAND_IN, armCommand, sharedBundle } from '../support/bundle.js';
import { prepareRig } from '../support/daemon.js';
import { ROOT, scratch, start } from '../support/process.js';
import { until } from '../support/wait.js';

async function startOnOldKernel({ shim }) {
  const root = scratch();
  const wrapper = join(root, 'old-kernel');
  execFileSync('cc', [
    '-Wall',
    '-Wextra',
    '-Werror',
    '-o',
    wrapper,
    join(ROOT, 'test/toolchain/old-kernel.c'),
  ]);
  // qemu-arm looks for each file under its -L folder first.
  const random = join(root, 'dev/random');
  mkdirSync(join(root, 'dev'));
  execFileSync('mkfifo', [random]);

  const rig = await prepareRig();
  const call = ['run', '--config', rig.configPath, '--state-dir', rig.stateDir];
  const [qemu, args] = armCommand(await sharedBundle(), process.env.KINDLE_LIBS || ARM_STAND_IN, call);
  if (!shim) args.splice(args.indexOf('--preload'), 2);
  const daemon = start(wrapper, [qemu, '-r', '3.0.35', '-L', root, ...args], { env: rig.bus.env });
  return { ...rig, daemon, random };
}

test('the bundle publishes a screen change with only the system calls of Linux 3.0', async () => {
  const { daemon, kindle, seen } = await startOnOldKernel({ shim: true });
  await daemon.printed('has started');
  await seen.sees('KINDLE/SCREEN_STATE', '1');
  kindle.sleep('cover');
  await seen.sees('KINDLE/SCREEN_STATE', '0');
  expect(await daemon.stop()).toBe(0);
});

test('without the shim, Node stands still there until /dev/random gives something', async () => {
  const { daemon, random, seen } = await startOnOldKernel({ shim: false });
  // This succeeds only once a reader is waiting.
  const source = await until(
    () => open(random, constants.O_WRONLY | constants.O_NONBLOCK).catch(() => undefined),
    () => `Node did not wait on /dev/random:\n${daemon.stderr}`,
  );
  onTestFinished(() => source.close());
  expect(daemon.stderr).not.toContain('has started');
  expect(seen.messages).toEqual([]);

  await source.write('x');
  await seen.sees('KINDLE/SCREEN_STATE', '1');
});
