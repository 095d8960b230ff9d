// The root filesystem, and the service where it gets no upstart job.
import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { until } from '../support/wait.js';
import { CRASHING, NEW_JOB } from './bundles.js';
import { bootDevice, CONFIG, HOME, JOB, SLOW } from './device.js';

const BY_HAND = /use Start after each restart/;
const WRITABLE = /root filesystem is still writable/;

test('a remount that fails is tried again, and a root that stays writable is an error', SLOW, async () => {
  const device = await bootDevice();
  device.write('/var/test/sleep-2', '0.1');
  device.write('/var/test/ro-fails', '2');
  expect((await device.install()).stderr).toBe('');
  expect(device.remounts()).toEqual(['rw', 'ro', 'ro', 'ro']);
  expect(device.rootIsReadOnly()).toBe(true);

  const expectWarning = async (work) => {
    device.write('/var/test/ro-fails', '99');
    const { code, stdout, stderr } = await work();
    expect(stdout + stderr).toMatch(WRITABLE);
    expect(stdout).not.toContain('Installed');
    expect(code).toBe(1);
    expect(device.rootIsReadOnly()).toBe(false);
  };
  const close = () => device.sh('rm /var/test/ro-fails; mntroot ro');

  await expectWarning(async () => device.cli('install', ['--bundle', await device.bundle(NEW_JOB)]));
  expect(await device.status()).toMatch(/9\.9\.9 is running.*\n.*still writable/);
  await device.expectWorking();
  await device.sh(`rm ${JOB}`);
  await close();

  await expectWarning(() => device.control('start'));
  await close();
  expect(await device.status()).not.toMatch(WRITABLE);
  const crashing = await device.bundle(CRASHING);
  await expectWarning(() => device.cli('install', ['--bundle', crashing]));
  await close();
  await expectWarning(() => device.cli('uninstall'));
});

test.for([
  ['a signed root', { signed: true }, [], /root filesystem is signed/],
  ['a root that turns out unwritable', {}, [], /cannot be written/],
  ['a Kindle 4', { lacks: ['initctl', 'setsid'] }, [], /no upstart/],
  ['firmware with no way to detach', { lacks: ['mntroot', 'setsid', 'start-stop-daemon'] }, [], /no mntroot/],
  ['--no-autostart', {}, ['--no-autostart'], /none is wanted/],
])('with %s, it runs without a job', SLOW, async ([kind, firmware, flags, reason]) => {
  const device = await bootDevice(firmware);
  const unwritable = kind.includes('unwritable');
  if (unwritable) device.write('/var/test/rw-fails', '99');
  const factory = device.snapshot();

  const { stdout } = await device.install(['--broker', device.broker.url, ...flags]);
  expect(stdout).toMatch(reason);
  expect(stdout).toMatch(BY_HAND);
  expect(device.has(JOB)).toBe(false);
  await device.expectWorking();
  const pid = device.daemonPid();
  expect(await device.status()).toContain(`is running (process ${pid})`);
  expect((await device.control('start')).code).toBe(0);
  expect(device.daemonPid()).toBe(pid);

  await device.install(['--bundle', await device.bundle({}), ...flags]);
  expect(await device.status()).toContain('9.9.9 is running');
  expect((await device.control('stop')).code).toBe(0);
  await device.ended();

  await device.reboot();
  expect(await device.cli('status')).toMatchObject({ code: 1, stdout: expect.stringMatching(BY_HAND) });
  expect((await device.sh('sh /mnt/us/documents/kindle-mqtt-start.sh')).stdout).toMatch(BY_HAND);
  await device.expectWorking();

  expect(await device.cli('uninstall', ['--purge'])).toMatchObject({ code: 0, stderr: '' });
  await device.ended();
  expect(device.snapshot()).toEqual(factory);
  expect(new Set(device.remounts())).toEqual(new Set(unwritable ? ['rw', 'ro'] : []));
});

test('the detached supervisor has the guards of the job, and outlasts what started it', SLOW, async () => {
  const device = await bootDevice();
  await device.install(['--broker', device.broker.url, '--no-autostart']);
  const crash = async () => {
    const pid = await until(device.daemonPid);
    await device.sh(`kill -KILL ${pid}`);
    await until(() => device.daemonPid() !== pid);
  };

  for (let respawns = 0; respawns < 5; respawns++) await crash();
  await device.expectWorking();
  await crash();
  await device.ended();
  expect(await device.status()).toMatch(/not running[\s\S]*crashed 6 times/);

  // The framework ends its whole process group, and with it whatever KUAL or a scriptlet left there.
  await device.sh(`cd /mnt/us; $bb setsid sh -c '${HOME}/kindle-mqtt start 7</mnt/us; kill -KILL 0'`);
  await device.expectWorking();
  await until(async () => (await device.sh('$bb umount /mnt/us')).code === 0);
  await device.sh('$bb mount --bind /mnt/base-us /mnt/us');

  // With its supervisor killed, the daemon still counts as running and can be stopped.
  const [supervisor] = Object.entries(device.processes()).find(([, command]) => /supervise/.test(command));
  await device.sh(`kill -KILL ${supervisor}`);
  expect(await device.status()).toContain('is running');
  expect((await device.control('restart')).code).toBe(0);
  expect(device.daemons()).toHaveLength(1);

  device.write('/mnt/us/kindle-mqtt/DISABLE', '');
  await crash();
  await device.ended();
  expect((await device.control('start')).stdout).toContain('switched off');
});

test('an installation changes from one way to the other, and back if that fails', SLOW, async () => {
  const device = await bootDevice();
  const crashing = await device.bundle(CRASHING);
  const expectUndone = async (flags) => {
    const before = device.snapshot();
    expect((await device.cli('install', ['--bundle', crashing, ...flags])).code).toBe(1);
    expect(device.snapshot()).toEqual(before);
    await device.expectWorking();
  };

  await device.install(['--broker', device.broker.url, '--no-autostart']);
  await expectUndone([]);
  expect(device.servicePid()).toBeUndefined();
  expect((await device.install([])).stdout).not.toMatch(BY_HAND);
  expect(device.daemons()).toHaveLength(1);
  await device.reboot();
  await device.expectWorking();
  await expectUndone(['--no-autostart']);
  expect(device.servicePid()).toBe(device.daemonPid());

  // A job that cannot be renewed goes on serving.
  device.write('/var/test/rw-fails', '1');
  expect((await device.install(['--bundle', await device.bundle(NEW_JOB)])).stdout).not.toMatch(BY_HAND);
  expect(device.read(JOB)).not.toContain('Newer');
  expect(device.servicePid()).toBe(device.daemonPid());

  // From here on the job stays where it is, and does nothing.
  await device.sh('rm /var/test/mntroot');
  expect((await device.install(['--no-autostart'])).stdout).toMatch(BY_HAND);
  await device.restartFramework();
  await until(() => !device.servicePid());
  expect(device.daemons()).toHaveLength(1);
  await device.reboot();
  await until(() => !device.servicePid());
  expect(device.daemons()).toHaveLength(0);
  expect((await device.control('start')).code).toBe(0);
  await device.expectWorking();
  expect((await device.cli('uninstall')).stdout).toContain('where it does nothing');
  await device.reboot();
  await until(() => !device.servicePid());
  expect(device.read('/var/test/upstart/kindle-mqtt.starts').trim().split('\n')).toHaveLength(1);
  expect(device.remounts()).toEqual([]);
});

test("initctl's word is not taken for its deed", SLOW, async () => {
  const device = await bootDevice();
  device.write('/var/test/initctl-ignores-reload-configuration', '');
  await device.install();
  await device.expectWorking();
  await device.sh('rm /var/test/initctl-ignores-*');

  await device.reboot();
  await device.expectWorking();
  device.write('/var/test/initctl-ignores-stop', '');
  expect((await device.control('stop')).code).toBe(0);
  expect(device.daemonPid()).toBeUndefined();

  device.write('/var/test/initctl-ignores-start', '');
  expect((await device.control('start')).code).toBe(0);
  await device.expectWorking();
});

test(
  'an install from a folder takes new settings, undoes them, and can keep off the root',
  SLOW,
  async () => {
    const device = await bootDevice({ users: { anna: 'first' } });
    const folder = '/mnt/us/bundle';
    const install = async (variables, changes) => {
      cpSync(await device.bundle(changes), device.path(folder), { recursive: true });
      const scripts = `. ${folder}/service/common.sh; . ${folder}/service/install.sh`;
      return device.sh(`${scripts}; ${variables}; install_from_folder ${folder}`);
    };
    const config = `[broker]\nurl = "${device.broker.url}"\nusername = "anna"\npassword_file = "${HOME}/password"\n`;
    const settings = 'new_config=/var/test/config new_password=/var/test/password';
    device.write('/var/test/config', config);
    device.write('/var/test/password', 'first\n');
    expect(await install(`no_autostart=yes ${settings}`)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/The Kindle reached the broker.\n$/),
    });
    expect(device.remounts()).toEqual([]);

    device.write('/var/test/config', `${config}[device]\nprefix = "NEW"\n`);
    device.write('/var/test/password', 'second\n');
    expect((await install(settings, CRASHING)).code).toBe(1);
    expect([device.read(CONFIG), device.read(`${HOME}/password`)]).toEqual([config, 'first\n']);
    await device.expectWorking();
    expect(await install(settings)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/did NOT get through.*\n$/),
    });

    await device.sh('rm /var/test/mntroot');
    expect((await device.sh(`no_autostart=yes ${HOME}/kindle-mqtt uninstall`)).code).toBe(0);
    expect([device.has(HOME), device.has(JOB), device.remounts()]).toEqual([false, true, []]);
  },
);
