import { expect, test } from 'vitest';
import { until } from '../support/wait.js';
import { daemonThat } from './bundles.js';
import { bootDevice, HOME, JOB, RUN, SLOW } from './device.js';

const BOOTS = `${HOME}/short-boots`;

const stopped = (device) => until(() => !device.servicePid());
const starts = (device) => device.read('/var/test/upstart/kindle-mqtt.starts').trim().split('\n');

async function crash(device) {
  const pid = device.servicePid();
  await device.sh(`kill -KILL ${pid}`);
  await until(() => device.servicePid() !== pid);
}

test('the service starts at boot, and every guard can hold it back', SLOW, async () => {
  const device = await bootDevice({ users: { anna: 'secret' } });
  await device.install(['--broker', `anna:secret@127.0.0.1:${device.broker.port}`]);

  await device.reboot();
  await device.expectWorking();
  expect(device.read(`/proc/${device.servicePid()}/limits`)).toMatch(/core file size +0 +0/);

  await crash(device);
  await device.expectWorking();
  await device.restartFramework();
  expect(device.read(BOOTS)).toBe('x'); // Neither is a boot.
  while (device.servicePid()) await crash(device);
  expect(starts(device)).toHaveLength(6);

  await device.sh(`printf xx >${BOOTS}`);
  await device.reboot();
  await device.expectWorking();
  await device.reboot();
  await stopped(device);
  expect(await device.status()).toMatch(/not running[\s\S]*restarted three times/);
  expect((await device.sh('sh /mnt/us/documents/kindle-mqtt-start.sh')).stdout).toContain('is running');

  await device.sh(`printf xx >${BOOTS}; echo 0 >/var/test/sleep-120`);
  await device.reboot();
  await device.expectWorking();
  await until(() => !device.has(BOOTS));

  for (const name of ['DISABLE', 'DISABLE.txt']) {
    device.write(`/mnt/us/kindle-mqtt/${name}`, '');
    await device.reboot();
    await stopped(device);
    expect(starts(device)).toHaveLength(1);
    expect(await device.status()).toContain('switched off');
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
  await device.reboot();
  expect(await scriptlet('status')).toContain('firmware update');
  expect(await scriptlet('start')).toContain('is running');
  expect(device.has(JOB)).toBe(true);
  expect(device.rootIsReadOnly()).toBe(true);
  await device.expectWorking();
});

test('Status names a wrong password, and what a scriptlet prints stays on the screen', SLOW, async () => {
  const device = await bootDevice({ users: { anna: 'secret' } });
  await device.install(['--broker', `anna:wrong@127.0.0.1:${device.broker.port}`]);
  const status = () => expect.poll(device.status, { timeout: 45_000, interval: 300 });
  await status().toMatch(/is running.*\nNot publishing: .*password/);
  expect(await device.status()).not.toMatch(/is publishing|took a message/);
  await device.control('kual status');
  expect(device.read('/var/test/screen').replace(/\s+/g, ' ')).toMatch(/Not publishing: .*password/);
  device.write(`${HOME}/password`, 'secret\n');
  await device.control('restart');
  await status().toMatch(/is running.*\nThe broker last took a message/);
  await device.control('stop');
  expect(await device.status()).not.toContain('took a message');

  device.write('/var/test/sleep-10', '600');
  for (const name of ['start', 'status', 'stop', 'uninstall']) {
    const running = device.sh(`sh /mnt/us/documents/kindle-mqtt-${name}.sh >/var/test/shown`);
    const [waiting] = await until(() =>
      Object.entries(device.processes()).find(([, command]) => /sleep 600/.test(command)),
    );
    expect(device.read('/var/test/shown')).toMatch(/^kindle-mqtt .*is|^This removes/);
    await device.sh(`kill ${waiting}`);
    expect((await running).code).toBe(0);
  }
});

test('a stop gives the daemon time to write, under upstart and detached', SLOW, async () => {
  const device = await bootDevice({ internalMb: 64 });
  const log = `${HOME}/state/reading-log-late.json`;
  // Its last write waits for a dozen of the test root's seconds, which is twice what the real daemon may take.
  const slowWrite = `process.on('exit', () => {
    require('child_process').execSync('for n in 1 2 3 4 5 6 7 8 9 10 11 12; do sleep 1; done', { env: { PATH: '/bin' } });
    require('fs').appendFileSync('${log}', 'x');
  })`;
  const args = ['--bundle', await device.bundle(daemonThat(slowWrite)), '--broker', device.broker.url];
  await device.install(args);
  await device.install([...args, '--no-autostart']);
  expect(device.read(log)).toBe('x');
  await device.control('stop');
  expect(device.read(log)).toBe('xx');
});

test(
  'Stop, the off switch and closed folders outlast the framework, which the service does not need',
  SLOW,
  async () => {
    const device = await bootDevice({ users: { anna: 'secret' } });
    await device.install(['--broker', `anna:secret@127.0.0.1:${device.broker.port}`]);
    const expectOff = async () => {
      await stopped(device);
      expect(device.daemons()).toEqual([]);
    };

    await device.restartFramework();
    const modes = await device.sh(`$bb stat -c %a ${HOME} ${HOME}/password ${RUN} ${HOME}/current`);
    expect(modes.stdout).toBe('0\n0\n0\n664\n'); // The last shows that the chmod has run, behind a closed door.

    await device.control('stop');
    await device.restartFramework();
    await expectOff();
    device.write('/mnt/us/DONT_START_FRAMEWORK', '');
    await device.reboot();
    await device.expectWorking();
    await device.sh('rm /mnt/us/DONT_START_FRAMEWORK');

    // The daemon sees the switch at a wake, and the supervisor at a boot.
    for (const see of [() => [device.kindle.sleep(), device.kindle.wake()], device.reboot]) {
      device.write('/mnt/us/kindle-mqtt/DISABLE', '');
      await see();
      await expectOff();
      await device.sh('$bb umount /mnt/us');
      for (const restart of [device.restartFramework, device.reboot]) {
        await restart();
        await expectOff();
      }
      expect(await device.control('start')).toMatchObject({
        code: 1,
        stdout: expect.stringContaining('switched off'),
      });
      await device.sh('$bb mount --bind /mnt/base-us /mnt/us; rm /mnt/us/kindle-mqtt/DISABLE');
      await device.reboot();
      await device.expectWorking();
    }
  },
);
