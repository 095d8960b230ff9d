import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { until } from '../support/wait.js';
import { bootDevice, CONFIG, HOME, JOB, SLOW } from './device.js';

const BOOTS = `${HOME}/short-boots`;

const stopped = (device) => until(() => !device.servicePid());
const status = async (device) => (await device.cli('status')).stdout;
const starts = (device) => device.read('/var/test/upstart/kindle-mqtt.starts').trim().split('\n');

function reboot(device) {
  return device.sh(`initctl stop kindle-mqtt; rm -rf /var/run/kindle-mqtt
    initctl reload-configuration; initctl emit framework_ready`);
}

async function crash(device) {
  const pid = device.servicePid();
  await device.sh(`kill -KILL ${pid}`);
  await until(() => device.servicePid() !== pid);
}

test('the service starts at boot, and every guard can hold it back', SLOW, async () => {
  const device = await bootDevice({ users: { anna: 'secret' } });
  await device.install(['--broker', `anna:secret@127.0.0.1:${device.broker.port}`]);

  await device.sh(`chmod -R g=u ${HOME}`); // As the framework does.
  await reboot(device);
  await device.expectWorking();
  expect(statSync(device.path(`${HOME}/password`)).mode & 0o777).toBe(0o600);
  expect(device.read(`/proc/${device.servicePid()}/limits`)).toMatch(/core file size +0 +0/);

  await crash(device);
  await device.expectWorking();
  expect(device.read(BOOTS)).toBe('x'); // A respawn is no boot.
  while (device.servicePid()) await crash(device);
  expect(starts(device)).toHaveLength(6);

  await device.sh(`printf xx >${BOOTS}`);
  await reboot(device);
  await device.expectWorking();
  await reboot(device);
  await stopped(device);
  expect(await status(device)).toMatch(/not running[\s\S]*restarted three times/);
  expect((await device.sh('sh /mnt/us/documents/kindle-mqtt-start.sh')).stdout).toContain('is running');

  await device.sh(`printf xx >${BOOTS}; echo 0 >/var/test/sleep-120`);
  await reboot(device);
  await device.expectWorking();
  expect(device.has(BOOTS)).toBe(false);

  for (const name of ['DISABLE', 'DISABLE.txt']) {
    device.write(`/mnt/us/kindle-mqtt/${name}`, '');
    await reboot(device);
    await stopped(device);
    expect(starts(device)).toHaveLength(1);
    expect(await status(device)).toContain('switched off');
    expect((await device.sh(`${HOME}/kindle-mqtt start`)).code).toBe(1);
    await device.sh(`rm /mnt/us/kindle-mqtt/${name}`);
  }
});

test('KUAL and the scriptlets work, and Start restores the job after a firmware update', SLOW, async () => {
  const device = await bootDevice();
  await device.install();
  const [{ items }] = JSON.parse(device.read('/mnt/us/extensions/kindle-mqtt/menu.json')).items;
  const kual = async (name) => {
    const { action, params } = items.find((item) => item.name === name);
    await device.sh(`rm -f /var/test/screen; ${action} ${params}`);
    return device.read('/var/test/screen');
  };
  const scriptlet = async (name) => (await device.sh(`sh /mnt/us/documents/kindle-mqtt-${name}.sh`)).stdout;

  expect(await kual('Stop')).toContain('is stopped');
  expect(await kual('Status')).toContain('is not running');
  expect(await kual('Start')).toContain('is running');
  expect(await scriptlet('stop')).toContain('is stopped');
  expect(device.servicePid()).toBeUndefined();

  await device.sh(`mntroot rw; rm ${JOB}; mntroot ro`);
  await reboot(device);
  expect(await scriptlet('status')).toContain('firmware update');
  expect(await scriptlet('start')).toContain('is running');
  expect(device.has(JOB)).toBe(true);
  expect(device.rootIsReadOnly()).toBe(true);
  await device.expectWorking();
});

test('with the runtime in /var/local, USB drive mode does not disturb it', SLOW, async () => {
  const device = await bootDevice();
  await device.install();
  await device.expectWorking();
  const pid = device.servicePid();
  device.kindle.volumd.send('userstoreIsLikelyToUnMount');
  // The daemon has the config open for a moment after each wake.
  await until(async () => (await device.sh('$bb umount /mnt/us')).code === 0);
  expect(device.has(CONFIG)).toBe(false);
  await device.expectWorking();
  await device.expectWorking();
  expect(device.servicePid()).toBe(pid);

  await reboot(device);
  await device.expectWorking();
});

test('with the runtime on the USB drive, it steps aside and comes back, warned or not', SLOW, async () => {
  const device = await bootDevice({ internalMb: 64 });
  expect((await device.install()).stdout).toContain('Runtime: /mnt/us/kindle-mqtt/runtime-1');
  expect((await device.sh('$bb find /mnt/us/ -type l')).stdout).toBe('');
  await device.expectWorking();
  const supervisor = device.servicePid();
  const unmount = async () => (await device.sh('$bb umount /mnt/us')).code === 0;
  const daemon = async () => (await device.sh('grep -l main.cjs /proc/[0-9]*/cmdline')).stdout.split('/')[2];
  const comeBack = async () => {
    await until(async () => (await status(device)).includes('Waiting for the USB drive'));
    await device.sh('rm -f /var/test/driveModeState; $bb mount --bind /mnt/base-us /mnt/us');
    await device.expectWorking();
  };
  device.write('/var/test/sleep-30', '10');
  device.write('/var/test/sleep-5', '0.5');
  expect(await unmount()).toBe(false);

  device.kindle.volumd.send('userstoreIsLikelyToUnMount');
  await until(unmount);
  device.write('/var/test/sleep-30', '1');
  await comeBack();

  device.write('/var/test/driveModeState', '1\n'); // No event, only the state.
  await until(unmount);
  await comeBack();

  await device.sh('$bb umount -l /mnt/us'); // No sign at all.
  await until(async () => !(await daemon()));
  await comeBack();

  await device.sh(`$bb umount -l /mnt/us; kill -BUS ${await daemon()}`);
  await comeBack();
  expect(device.servicePid()).toBe(supervisor);

  device.write(CONFIG, `${device.read(CONFIG)}[device]\nprefix = "NEW"\n`);
  await device.sh(`kill -HUP ${supervisor}`);
  await (await device.broker.subscribe()).sees('NEW/SCREEN_STATE');
  expect(device.servicePid()).toBe(supervisor);

  await device.sh(`kill -KILL ${await daemon()}`); // A plain crash is for upstart to count.
  await until(() => starts(device).length === 2);
  await device.expectWorking('NEW');

  const orphan = await daemon();
  await crash(device);
  await until(() => !device.has(`/proc/${orphan}/exe`));
  await device.expectWorking('NEW');

  expect((await device.cli('uninstall')).code).toBe(0);
  expect(device.list('/mnt/us/kindle-mqtt')).toEqual(['config.toml']);
  await until(unmount);
});
