// The `settings` command of the Kindle's script, beside a real daemon, bus and broker.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startKindle } from '../support/bus.js';
import { prepareRig, runOnDevice } from '../support/daemon.js';
import { ROOT } from '../support/process.js';
import { until } from '../support/wait.js';
import { startPage } from './rig.js';

test("the daemon's script holds none of the page's code, and takes one byte a character", () => {
  const script = (name) => readFileSync(join(ROOT, 'dist/device', name), 'utf8');
  expect(script('main.cjs').match(/\P{ASCII}/gu)).toBeNull();
  for (const word of ['"node:http"', 'node:dgram', 'getModuleCount'])
    expect([script('main.cjs').includes(word), script('settings.cjs').includes(word)], word).toEqual([
      false,
      true,
    ]);
});

test('it shows the state of a running daemon, which takes what is saved at once, and it ends at sleep', async () => {
  const rig = await prepareRig();
  const files = ['--log-file', join(rig.folder, 'log'), '--status-file', join(rig.folder, 'status')];
  const page = await startPage({ configPath: rig.configPath, bus: rig.bus, args: files });
  const { values } = await page.call('settings');
  expect(await page.call('state')).toEqual({
    running: false,
    battery: 87,
    charging: false,
    wifi: '4/5',
    log: [],
  });
  expect((await page.call('save', values)).findings).toMatchObject([{ mark: 'warn', link: 'service' }]);

  await rig.launch(files);
  await rig.seen.sees('KINDLE/SCREEN_STATE', '1');
  await until(async () => (await page.call('state')).log.join().includes('has started'));
  expect(await page.call('state')).toMatchObject({ running: true });
  const { findings } = await page.call('save', { ...values, prefix: 'DEN', allow: ['frontlight'] });
  expect(findings).toMatchObject([{ mark: 'ok', link: 'service' }]);
  await rig.seen.sees('DEN/LISTENING', '1');

  const busyPort = ['settings', '--config', rig.configPath, '--listen', new URL(page.base).host];
  expect(await runOnDevice(busyPort)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('uses that port'),
  });
  rig.kindle.sleep();
  expect(await page.server.exited, page.server.stderr).toBe(0);
  expect(page.server.stdout).toContain('the Kindle went to sleep');
});

test('it keeps the Kindle awake as a touch does, and ends when the USB drive is about to go', async () => {
  const { bus, kindle } = await startKindle();
  const calls = [];
  kindle.powerd.on('call', (member) => calls.push(member));
  const page = await startPage({ bus });
  await until(() => calls.length > 0);
  expect(calls).toEqual(['settouchScreenSaverTimeoutInt']);
  kindle.volumd.send('userstoreIsLikelyToUnMount');
  expect(await page.server.exited, page.server.stderr).toBe(0);
});

test('with no bus it still serves, its report says so, and Done ends it', async () => {
  const page = await startPage();
  expect((await page.call('report')).text).toMatch(/^FAIL liblipc/m);
  expect(await page.call('done')).toEqual({});
  expect(await page.server.exited, page.server.stderr).toBe(0);
});

test('a wrong call exits with 2', async () => {
  expect(await runOnDevice(['settings', '--config', 'a', '--listen', '80'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--listen takes HOST:PORT'),
  });
});
