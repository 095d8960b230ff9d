import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/process.js';
import { until } from '../support/wait.js';
import { append, CRASHING, daemonThat, NEW_JOB } from './bundles.js';
import { bootDevice, HOME, JOB, PLUGIN, SLOW } from './device.js';

/** It does not compress, so that there is a middle of the copy. */
const NEW_RUNTIME = { 'runtime/lib/libresolv.so.2': append(randomBytes(5_000_000)) };

/** An installed Kindle, a way to start an upgrade that changes its settings too, and the check that it failed. */
async function installed(options) {
  const device = await bootDevice({ users: { anna: 'old' }, internalMb: 250, usbMb: 10, ...options });
  await device.install(['--broker', `anna:old@127.0.0.1:${device.broker.port}`]);
  const before = device.snapshot();
  return {
    device,
    upgrade: (bundle) =>
      device.start('install', ['--bundle', bundle, '--prefix', 'NEW'], { KINDLE_MQTT_PASSWORD: 'new' }),
    async expectUndone(running, reason) {
      expect(await running.exited, running.stdout + running.stderr).toBe(1);
      expect(running.stderr).toMatch(reason);
      await device.settled();
      device.onChunk = (chunk) => chunk;
      await device.sh('rm -f /var/local/filler /mnt/us/filler /var/test/after-rw');
      expect(device.rootIsReadOnly()).toBe(true);
      expect(device.snapshot()).toEqual(before);
      await device.expectWorking();
    },
  };
}

/** Calls `act` once, when the computer has sent that many bytes. */
function afterBytes(device, count, act) {
  device.onChunk = (chunk) => {
    if (count > 0 && count <= chunk.length) act();
    count -= chunk.length;
    return chunk;
  };
}

test('a connection cut at any stage leaves the old version working', SLOW, async () => {
  const { device, upgrade, expectUndone } = await installed();
  const large = await device.bundle(NEW_RUNTIME);
  for (const bytes of [5000, 3_000_000]) {
    afterBytes(device, bytes, device.cut); // In the script, then in the archive.
    await expectUndone(upgrade(large), /SSH to .* failed/);
  }

  const small = await device.bundle(NEW_JOB);
  const stages = [
    'Free:',
    'Verifying',
    'self-test',
    'Switching',
    'Trying the broker',
    'Starting the service',
  ];
  for (const stage of stages) {
    const running = upgrade(small);
    await running.printed(stage);
    device.cut();
    await expectUndone(running, /SSH to .* failed/);
  }

  // And while the root is writable.
  device.write(
    '/var/test/after-rw',
    'mv /var/test/after-rw /var/test/hold; while [ -f /var/test/hold ]; do sleep 1; done',
  );
  const running = upgrade(small);
  await until(
    () => device.has('/var/test/hold'),
    () => running.stdout + running.stderr,
    180_000,
  );
  expect(device.rootIsReadOnly()).toBe(false);
  device.cut();
  await device.sh('rm /var/test/hold');
  await expectUndone(running, /SSH to .* failed/);
});

test('a stall, a full disk or a broken release leaves the old version working', SLOW, async () => {
  const { device, upgrade, expectUndone } = await installed();
  const large = await device.bundle(NEW_RUNTIME);

  // A Kindle that falls asleep in mid-copy hears no more, not even that the connection has ended.
  const pace = device.read('/var/test/sleep-1');
  device.write('/var/test/sleep-1', '0.05');
  afterBytes(device, 3_000_000, () => {
    device.onChunk = () => undefined;
  });
  await expectUndone(upgrade(large), /without progress/);
  device.write('/var/test/sleep-1', pace);

  const fill = (path) => expect(() => device.write(path, Buffer.alloc(250 << 20))).toThrow('ENOSPC');
  afterBytes(device, 3_000_000, () => fill('/var/local/filler'));
  await expectUndone(upgrade(large), /disk is full/);

  const filling = upgrade(await device.bundle({}));
  await filling.printed('self-test');
  fill('/mnt/us/filler');
  await expectUndone(filling, /Cannot write .*config\.toml/);

  const pid = device.servicePid();
  await expectUndone(upgrade(await device.bundle({ 'app/lipc.node': () => 'no addon' })), /self-test failed/);
  expect(device.servicePid()).toBe(pid);

  await expectUndone(upgrade(await device.bundle({ ...NEW_JOB, ...CRASHING })), /did not stay up/);

  // The process that holds the root writable is killed outright.
  device.write('/var/test/after-rw', 'rm /var/test/after-rw; kill -KILL $PPID');
  const job = device.read(JOB);
  const killed = await device.install(['--bundle', await device.bundle(NEW_JOB)]);
  expect(killed.stdout).toContain('The root filesystem cannot be written');
  expect([device.rootIsReadOnly(), device.read(JOB)]).toEqual([true, job]);

  // What a power cut would leave.
  device.write(`${HOME}/release-3/app/main.cjs`, 'half');
  device.write('/mnt/us/kindle-mqtt/runtime-3/node', 'half');
  await device.install([]);
  expect(device.list('/mnt/us/kindle-mqtt')).toEqual(['config.toml']);
  await device.expectWorking();
});

test.for([
  ['in /var/local', 200],
  ['on the USB drive', 64],
])('under KOReader, with the runtime %s, only a daemon that is up counts', SLOW, async ([, internalMb]) => {
  const device = await bootDevice({ internalMb });
  device.freezeVolumd();
  device.write('/var/test/sleep-2', '0.5');
  await device.install();
  expect(device.read('/var/run/kindle-mqtt/log')).toContain('has started');
  const before = device.snapshot();

  const diesOnceUp = `setInterval(() => require('fs').existsSync('/var/run/kindle-mqtt/up') && process.exit(1), 50)`;
  for (const changes of [CRASHING, daemonThat(diesOnceUp)]) {
    const result = await device.cli('install', ['--bundle', await device.bundle(changes)]);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('did not stay up') });
    expect(device.snapshot()).toEqual(before);
    await device.expectWorking();
  }

  // A daemon that lives, but has not said that it is up.
  await device.install([
    '--bundle',
    await device.bundle(daemonThat("while (require('fs').existsSync('/var/test/hold'))")),
  ]);
  device.write('/var/test/hold', '');
  await device.control('stop');
  const starting = device.control('start');
  await until(device.daemonPid);
  expect(await device.control('status')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('is starting'),
  });
  await device.sh('rm /var/test/hold');
  expect(await starting).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^kindle-mqtt is running.\n/),
  });
  await device.expectWorking();
  expect((await device.cli('uninstall')).code).toBe(0);
  expect(device.has('/var/test/waited-out')).toBe(false);
});

test(
  "KOReader's plugin comes with an install or a Start, and goes with a rollback or an uninstall",
  SLOW,
  async () => {
    const device = await bootDevice();
    const source = 'service/koreader/kindle-mqtt.koplugin/main.lua';
    const newer = { [source]: append('-- Newer.\n') };
    const fails = async () =>
      expect(
        (await device.cli('install', ['--bundle', await device.bundle({ ...newer, ...CRASHING })])).code,
      ).toBe(1);
    await device.install();
    expect(device.has('/mnt/us/koreader')).toBe(false);

    device.write('/mnt/us/koreader/plugins/SSH.koplugin/main.lua', '');
    await fails();
    expect(device.has(PLUGIN)).toBe(false);
    expect((await device.control('start')).code).toBe(0);
    const first = device.read(`${HOME}/release-1/${source}`);
    expect(device.read(`${PLUGIN}/main.lua`)).toBe(first);
    await fails();
    expect(device.read(`${PLUGIN}/main.lua`)).toBe(first);

    await device.install(['--bundle', await device.bundle(newer)]);
    expect(device.read(`${PLUGIN}/main.lua`)).toBe(`${first}-- Newer.\n`);
    expect(device.list(PLUGIN)).toEqual(
      readdirSync(join(ROOT, 'scripts/device/koreader/kindle-mqtt.koplugin')).sort(),
    );
    await device.cli('uninstall');
    expect(device.list('/mnt/us/koreader/plugins')).toEqual(['SSH.koplugin']);
  },
);

test('a first install that fails leaves no trace', SLOW, async () => {
  const device = await bootDevice();
  device.write('/mnt/us/koreader/plugins/SSH.koplugin/main.lua', '');
  const factory = device.snapshot();
  const attempt = async (bundle, reason) => {
    const result = await device.cli('install', ['--bundle', bundle, '--broker', device.broker.url]);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(reason) });
    expect(device.rootIsReadOnly()).toBe(true);
    expect(device.snapshot()).toEqual(factory);
  };
  await attempt(await device.bundle(CRASHING), /did not stay up/);
  expect(device.has(JOB)).toBe(false);

  // A damaged installation has no release to go back to, and must keep its reading log all the same.
  device.write(`${HOME}/state/reading-log.json`, 'Years of reading');
  const broken = await device.bundle({ 'app/lipc.node': () => 'no addon' });
  expect((await device.cli('install', ['--bundle', broken, '--broker', device.broker.url])).code).toBe(1);
  expect(device.read(`${HOME}/state/reading-log.json`)).toBe('Years of reading');
  await device.sh(`rm -r ${HOME}`);

  // Storage that takes a write and keeps something else.
  const spoiling = device.sh(`until [ -f ${HOME}/runtime-1/lib/libresolv.so.2 ]; do $bb sleep 0.02; done
    echo spoilt >${HOME}/runtime-1/lib/libm.so.6`);
  await attempt(await device.bundle(NEW_RUNTIME), /does not match its checksums/);
  await spoiling;

  // No room in /var/local, and a USB drive as stock firmware mounts it.
  await device.sh('$bb mount -o remount,size=64m /var/local; $bb mount -o remount,bind,noexec /mnt/us');
  await attempt(await device.bundle(), /mounted noexec/);
});
