// The root filesystem, and the service where it gets no upstart job.
import { expect, test } from 'vitest';
import { until } from '../support/wait.js';
import { CRASHING, NEW_JOB } from './bundles.js';
import { bootDevice, HOME, JOB, SLOW } from './device.js';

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
  expect(await device.status()).toMatch(/9\.9\.9 is running.*still writable/s);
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

test('a root that the jailbreak keeps writable is left so, with no complaint', SLOW, async () => {
  const device = await bootDevice({ writable: true });
  const factory = device.snapshot();
  expect((await device.install()).stderr).toBe('');
  expect(device.has(JOB)).toBe(true);
  expect(await device.status()).not.toMatch(WRITABLE);
  expect(await device.cli('uninstall', ['--purge'])).toMatchObject({ code: 0, stderr: '' });
  expect([device.snapshot(), device.remounts(), device.rootIsReadOnly()]).toEqual([factory, [], false]);
});

test(
  'a 64-bit kernel with /var/local/boot.d starts from there, and its root is never touched',
  SLOW,
  async () => {
    const device = await bootDevice({
      machine: 'aarch64',
      kernel: '6.6.77',
      features: 'fp asimd evtstrm aes crc32',
      writable: true,
      files: { '/var/local/boot.d/other.sh': '' },
    });
    const factory = device.snapshot();
    const { output } = await device.install();
    expect(output).toContain('Service: /var/local/boot.d/kindle-mqtt.sh');
    expect(output).not.toMatch(BY_HAND);
    expect(device.has(JOB)).toBe(false);

    // The hooks run before Amazon's services are up.
    device.write('/var/test/absent-com.lab126.powerd', '');
    await device.reboot();
    await until(() => Object.values(device.processes()).some((command) => /sleep 0/.test(command)));
    expect([await device.status(), device.daemons()]).toEqual([expect.stringContaining('is starting'), []]);
    await device.sh('rm /var/test/absent-*');
    await device.expectWorking();
    expect([device.daemons().length, device.read(`${HOME}/short-boots`)]).toEqual([1, 'x']);

    await device.install(['--no-autostart']);
    expect(device.list('/var/local/boot.d')).toEqual(['other.sh']);
    await device.sh(`rm ${HOME}/no-autostart`);
    expect((await device.control('start')).stdout).not.toMatch(BY_HAND);
    expect(await device.cli('uninstall', ['--purge'])).toMatchObject({ code: 0, stderr: '' });
    expect([device.snapshot(), device.remounts()]).toEqual([factory, []]);
  },
);

test.for([
  [
    'a signed root and no way to detach',
    { signed: true, lacks: ['setsid', 'start-stop-daemon'] },
    /is signed/,
  ],
  ['a root that turns out unwritable', { files: { '/var/test/rw-fails': '99' } }, /cannot be written/],
  ['a Kindle 4', { lacks: ['initctl', 'setsid'] }, /no upstart/],
])('with %s, it runs without a job', SLOW, async ([kind, firmware, reason]) => {
  const device = await bootDevice(firmware);
  const factory = device.snapshot();

  const { stdout } = await device.install();
  expect(stdout).toMatch(reason);
  expect(stdout).toMatch(BY_HAND);
  expect(device.has(JOB)).toBe(false);
  await device.expectWorking();
  const pid = device.daemonPid();
  expect(await device.status()).toContain(`is running (process ${pid})`);
  expect((await device.control('start')).code).toBe(0);
  expect(device.daemonPid()).toBe(pid);

  await device.reboot();
  expect(await device.control('status')).toMatchObject({ code: 1, stdout: expect.stringMatching(BY_HAND) });
  expect((await device.sh('sh /mnt/us/documents/kindle-mqtt-start.sh')).stdout).toMatch(BY_HAND);
  await device.expectWorking();

  expect(await device.control('uninstall --purge')).toMatchObject({ code: 0 });
  await device.ended();
  expect(device.snapshot()).toEqual(factory);
  expect(new Set(device.remounts())).toEqual(new Set(kind.includes('unwritable') ? ['rw', 'ro'] : []));
});

test('firmware with no mntroot is told that it gets no job', async () => {
  const device = await bootDevice({ lacks: ['mntroot'] });
  expect((await device.install(['--broker', device.broker.url, '--dry-run'])).stdout).toMatch(/no mntroot/);
});

test('the detached supervisor has the guards of the job, and outlasts what started it', SLOW, async () => {
  const device = await bootDevice();
  const { stdout } = await device.install(['--broker', device.broker.url, '--no-autostart']);
  expect(stdout).toMatch(/none is wanted.*after each restart/s);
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
  expect(device.remounts()).toEqual([]);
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

test('the service starts and stops even where initctl exits 0 and does nothing', SLOW, async () => {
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
