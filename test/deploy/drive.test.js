// USB drive mode, wherever the runtime lies, and the room that we take.
import { cpSync, statfsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sleep, until } from '../support/wait.js';
import { append } from './bundles.js';
import { bootDevice, CONFIG, HOME, SLOW } from './device.js';
import { amazons, flagged, standIn } from './firmware.js';

const LOG = `${HOME}/state/reading-log-test.json`;
const AUTOSTART_CHOICES = [
  ['a job', []],
  ['no job', ['--no-autostart']],
];

const unmount = async (device) => (await device.sh('$bb umount /mnt/us')).code === 0;
const remount = (device) => device.sh('$bb mount --bind /mnt/base-us /mnt/us');
const running = (device, pattern) =>
  Object.entries(device.processes()).find(([, command]) => pattern.test(command))?.[0];

/** Watches for as long as ten looks at the drive would take. Node's own timers are for the daemon's tests. */
async function expectStill(device) {
  device.write('/var/test/sleep-5', '0.1');
  await until(() => !running(device, /sleep/));
  const activity = () =>
    Object.entries(device.processes()).map(([pid, command]) =>
      /main.cjs/.test(command) ? pid : [pid, device.read(`/proc/${pid}/status`).match(/.*ctxt_switches.*/g)],
    );
  await sleep(200);
  const before = activity();
  await sleep(1000);
  expect(activity()).toEqual(before);
}

test('with the runtime in /var/local, USB drive mode does not disturb it', SLOW, async () => {
  const device = await bootDevice();
  await device.install();
  await device.expectWorking();
  device.kindle.sleep();
  await expectStill(device);
  const pid = device.servicePid();
  device.kindle.volumd.send('userstoreIsLikelyToUnMount');
  // The daemon has the config open for a moment after each wake.
  await until(() => unmount(device));
  expect(device.has(CONFIG)).toBe(false);
  await device.expectWorking();
  await device.expectWorking();
  expect(device.servicePid()).toBe(pid);

  await device.reboot();
  await device.expectWorking();
});

test.for(AUTOSTART_CHOICES)(
  'with the runtime on the USB drive and %s, it steps aside and comes back',
  SLOW,
  async ([, flags]) => {
    const device = await bootDevice({ internalMb: 64 });
    const { stdout } = await device.install(['--broker', device.broker.url, ...flags]);
    expect(stdout).toContain('Runtime: /mnt/us/kindle-mqtt/runtime-1');
    expect((await device.sh('$bb find /mnt/us/ -type l')).stdout).toBe('');
    await device.expectWorking();
    device.kindle.sleep();
    await expectStill(device);

    const supervisor = running(device, /supervise/);
    const comeBack = async () => {
      await until(async () => /is paused.*\nWaiting for the USB drive/.test(await device.status()));
      device.setDriveModeState(0);
      await remount(device);
      await device.expectWorking();
    };
    device.write(LOG, 'kept');
    device.write('/var/test/sleep-30', '600');
    device.setCharging(true);
    device.kindle.volumd.send('userstoreIsLikelyToUnMount');
    const pause = await until(() => running(device, /sleep 600/));
    expect(device.daemons()).toEqual([]);
    expect(await unmount(device)).toBe(true);
    device.write('/var/test/sleep-30', '0.1');
    await device.sh(`kill ${pause}`);
    await comeBack();

    device.setDriveModeState(1); // No event, only the state.
    await until(() => !device.daemonPid());
    await until(() => unmount(device));
    await comeBack();

    await device.sh(`$bb umount -l /mnt/us; kill -BUS ${device.daemonPid()}`);
    await comeBack();

    // No sign at all, and the drive stays away once the cable is out.
    await device.sh('$bb umount -l /mnt/us');
    await until(() => !device.daemonPid());
    device.setCharging(false);
    await until(() => running(device, /lipc-wait-event/));
    await expectStill(device);
    await device.sh('$bb mount --bind /mnt/base-us /mnt/us; echo outOfScreenSaver >/var/test/events');
    await device.expectWorking();

    device.write(CONFIG, `${device.read(CONFIG)}[device]\nprefix = "NEW"\n`);
    await device.sh(`kill -HUP ${supervisor}`);
    await (await device.broker.subscribe()).sees('NEW/SCREEN_STATE');
    expect(running(device, /supervise/)).toBe(supervisor);

    expect(device.read(LOG)).toBe('kept');
    expect((await device.control('uninstall')).code).toBe(0);
    expect(device.list('/mnt/us/kindle-mqtt')).toEqual(['config.toml']);
    await device.ended();
    expect(await unmount(device)).toBe(true);
  },
);

test(
  'on the USB drive, a crash counts, no daemon runs twice, and a lost runtime is not waited for',
  SLOW,
  async () => {
    const device = await bootDevice({ internalMb: 64 });
    await device.install();
    const kill = async (pid) => {
      const [supervisor, daemon] = [device.servicePid(), device.daemonPid()];
      await device.sh(`kill -KILL ${pid}`);
      await until(() => device.servicePid() !== supervisor && !device.daemons().includes(daemon));
    };
    for (const victim of [device.daemonPid, device.servicePid]) {
      await kill(victim());
      await device.expectWorking();
      expect(device.daemons()).toHaveLength(1);
    }

    await device.sh('rm -r /mnt/us/kindle-mqtt/runtime-1');
    await kill(device.daemonPid());
    await device.ended();
    expect(await device.status()).toMatch(/not running.*\nThe runtime is gone/);
  },
);

test('a Paperwhite 3 with 16.5 MB free installs and upgrades, and 10 MB stay free', SLOW, async () => {
  const libraries = flagged(process.env.KINDLE_LIBS ? amazons() : standIn());
  const device = await bootDevice({ internalMb: 16.5, libraries });
  let least = Infinity;
  const watch = setInterval(() => {
    const { bavail, bsize } = statfsSync(device.path('/var/local'));
    least = Math.min(least, bavail * bsize);
  }, 20);
  try {
    await device.install();
    await device.install(['--bundle', await device.bundle({})]);
  } finally {
    clearInterval(watch);
  }
  expect(least).toBeGreaterThan(10 << 20);
  await device.expectWorking();

  // Larger than its manifest says, as the copies of a Kindle's libraries may turn out.
  const before = device.snapshot();
  const large = await device.bundle({ 'licenses/node.txt': append(Buffer.alloc(6 << 20)) });
  cpSync(large, device.path('/mnt/us/bundle'), { recursive: true });
  const byHand = await device.sh(`cd /mnt/us/bundle/service; . ./common.sh; . ./install.sh
    (install_from_folder /mnt/us/bundle); outcome=$?; rm -r /mnt/us/bundle; exit $outcome`);
  expect(byHand).toMatchObject({ code: 1, stderr: expect.stringMatching(/MB are needed/) });
  expect(byHand.stdout).toContain('self-test');
  const overSsh = await device.cli('install', ['--bundle', large]);
  expect(overSsh).toMatchObject({ code: 1, stderr: expect.stringMatching(/MB are needed/) });
  expect(overSsh.stdout).not.toContain('Copying');
  expect(device.snapshot()).toEqual(before);
});
