import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { prepareRig, runOnDevice, startRig } from '../support/daemon.js';
import { until } from '../support/wait.js';

test('SIGTERM flushes, says CONNECTED 0 and exits 0', async () => {
  const { daemon, broker } = await startRig();
  expect(await daemon.stop()).toBe(0);
  expect(await broker.retained('KINDLE/CONNECTED')).toEqual({ 'KINDLE/CONNECTED': '0' });
});

test('SIGTERM does not wait for a silent broker, and logs the events that it gives up', async () => {
  const { daemon, link, kindle } = await startRig({ config: '[log]\nlevel = "debug"' });
  link.set('silent');
  kindle.sleep();
  await daemon.printed('debug SCREEN_STATE 0');
  expect(await daemon.stop()).toBe(0);
  expect(daemon.stderr).toContain('EVENT seq 1 to 1');
  expect(daemon.stderr).not.toContain('in time');
});

test('when the bus dies, the daemon says so and exits 1', async () => {
  const { daemon, bus, seen } = await startRig();
  await bus.stop();
  expect(await daemon.exited).toBe(1);
  expect(daemon.stderr).toContain('the system bus has gone');
  await seen.sees('KINDLE/CONNECTED', '0');
});

test('with no bus it exits 1, and with a bad config 2, each with the cause', async () => {
  const rig = await prepareRig();
  const args = ['run', '--config', rig.configPath];
  expect(await runOnDevice(args)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no system bus'),
  });
  rig.configure('qos = 2');
  expect(await runOnDevice(args)).toMatchObject({ code: 2, stderr: expect.stringContaining('line 3') });
});

test('an edit takes effect at the next wake', async () => {
  const { kindle, seen, configure } = await startRig();
  kindle.sleep();
  configure('[device]\nprefix = "home/kindle"');
  kindle.wake();
  await seen.sees('home/kindle/SCREEN_STATE', '1');
  await seen.sees('home/kindle/BATTERY_STATE', '87');
});

test('a config that breaks or vanishes leaves the last good settings, and is said once', async () => {
  const rig = await startRig();
  const { daemon, kindle, seen } = rig;
  rig.configure('[device]\nprefix = “NEW”');
  daemon.child.kill('SIGHUP');
  await daemon.printed('line 4: it has curly quotes');
  kindle.sleep();
  kindle.wake();
  await rig.settle();
  rmSync(rig.configPath);
  daemon.child.kill('SIGHUP');
  await daemon.printed('does not exist');
  kindle.sleep();
  await seen.sees('KINDLE/SCREEN_STATE', '0');
  expect(rig.lines(/curly/)).toHaveLength(1);

  await rig.reload('[device]\nprefix = "NEW"');
  await seen.sees('NEW/SCREEN_STATE', '0');
});

test('the service starts from the last good config when the real one is gone', async () => {
  const rig = await startRig({ args: ['--service'] });
  await rig.daemon.stop();
  rmSync(rig.configPath);
  rig.kindle.sleep();
  await rig.launch(['--service']);
  await rig.seen.sees('KINDLE/SCREEN_STATE', '0');
  expect(statSync(join(rig.stateDir, 'last-good.toml')).mode & 0o077).toBe(0);
});

test('the service obeys the off switch at a wake and at start', async () => {
  const rig = await startRig({ args: ['--service'] });
  writeFileSync(join(rig.folder, 'DISABLE.txt'), '');
  rig.kindle.sleep();
  rig.kindle.wake();
  expect(await rig.daemon.exited).toBe(0);
  expect(existsSync(join(rig.stateDir, 'switched-off'))).toBe(true);
  const again = await rig.launch(['--service']);
  expect(await again.exited).toBe(0);
  expect(again.stderr).toContain('off switch');
});

test('--step-aside exits 75 ahead of USB drive mode', async () => {
  const { daemon, kindle } = await startRig({ args: ['--step-aside'] });
  kindle.volumd.send('userstoreIsLikelyToUnMount');
  expect(await daemon.exited).toBe(75);
});

test('--ready-file gets the process id once the daemon is up, also with volumd frozen', async () => {
  const rig = await prepareRig();
  const ready = join(rig.folder, 'up');
  const args = ['--step-aside', '--ready-file', ready];
  rig.configure('qos = 2');
  expect(await (await rig.launch(args)).exited).toBe(2);
  expect(existsSync(ready)).toBe(false);

  rig.configure('');
  rig.kindle.setCharging(true);
  rig.kindle.volumd.hang();
  const daemon = await rig.launch(args);
  await daemon.printed('has started');
  expect(readFileSync(ready, 'utf8')).toBe(`${daemon.child.pid}\n`);
});

test('events write neither a log line nor a file', async () => {
  const rig = await prepareRig();
  const log = join(rig.folder, 'log');
  await rig.launch(['--log-file', log]);
  await rig.seen.sees('KINDLE/WARMTH');
  const state = join(rig.stateDir, 'state.json');
  await until(
    () =>
      existsSync(state) &&
      ['warmth', 'book', 'app', 'wifi_signal'].every((key) => rig.state().components[key]),
  );
  const snapshot = () => [readFileSync(log, 'utf8'), statSync(state).mtimeMs];
  const before = snapshot();
  for (const step of ['sleep', 'readyToSuspend', 'callOffSuspend', 'resume', 'wake', 'sleep'])
    rig.kindle[step]();
  await rig.settle();
  expect(snapshot()).toEqual(before);
  expect(before[0]).toContain('info kindle-mqtt');
});

test('a state folder of format 1 opens whole', async () => {
  const rig = await prepareRig();
  await rig.seen.client.publishAsync('OLD/APP', 'ghost', { retain: true, qos: 1 });
  mkdirSync(rig.stateDir);
  const stored = '{"format":1,"id":"kindle0","retained":["OLD/APP"],"components":{"book_file":"sensor"}}\n';
  writeFileSync(join(rig.stateDir, 'state.json'), stored);
  await rig.launch();
  await rig.seen.sees('OLD/APP', '');
  await until(() => !rig.state().retained.includes('OLD/APP'));
  expect(rig.state()).toMatchObject({ format: 1, components: { book_file: 'sensor' } });
});

test.for([
  ['damaged', '{"format":1,"retained":[7', 'state.json.bad'],
  ['from a later release', '{"format":2}', 'state.json'],
])('a state file that is %s is kept, and the daemon runs', async ([, text, keptAs]) => {
  const rig = await prepareRig();
  mkdirSync(rig.stateDir);
  writeFileSync(join(rig.stateDir, 'state.json'), text);
  await rig.launch();
  await rig.seen.sees('KINDLE/SCREEN_STATE', '1');
  await rig.daemon.stop();
  expect(readFileSync(join(rig.stateDir, keptAs), 'utf8')).toBe(text);
  expect(rig.lines(/warn.*state\.json/)).toHaveLength(1);
});

test('memory that a flood took goes back when the Kindle dozes off', async () => {
  // On the host, since an emulator's memory is not the daemon's.
  const rig = await startRig({ launch: { liblipc: '' } });
  const megabytes = () =>
    /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${rig.daemon.child.pid}/status`, 'utf8'))[1] / 1024;
  for (let count = 0; count < 3000; count++) rig.kindle.setCharging(count % 2 === 0);
  rig.kindle.sleep();
  await rig.settle();
  const before = megabytes();
  rig.kindle.readyToSuspend();
  await rig.seen.sees('KINDLE/CONNECTED', '0');
  expect(before - megabytes()).toBeGreaterThan(1);
  expect(rig.lines(/flag/i)).toEqual([]);
});
