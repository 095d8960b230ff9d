import { expect, test } from 'vitest';
import { sharedBundle } from '../support/bundle.js';
import { until } from '../support/wait.js';
import { bootDevice, HOME, JOB, SLOW } from './device.js';

const append = (text) => (bytes) => Buffer.concat([bytes, Buffer.from(text)]);
const NEW_JOB = { 'service/upstart.conf': append('# Newer.\n') };
const NEW_RUNTIME = { 'runtime/lib/libresolv.so.2': append('newer') };

/** An installed Kindle, a way to start an upgrade that changes its settings too, and the check that it failed. */
async function installed(options) {
  const device = await bootDevice({ users: { anna: 'old' }, ...options });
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
  device.write('/var/test/sleep-1', '0.1');
  afterBytes(device, 3_000_000, () => {
    device.onChunk = () => undefined;
  });
  await expectUndone(upgrade(large), /without progress/);
  await device.sh('rm /var/test/sleep-1');

  const fill = (path) => expect(() => device.write(path, Buffer.alloc(400 << 20))).toThrow('ENOSPC');
  afterBytes(device, 3_000_000, () => fill('/var/local/filler'));
  await expectUndone(upgrade(large), /disk is full/);

  const filling = upgrade(await device.bundle({}));
  await filling.printed('self-test');
  fill('/mnt/us/filler');
  await expectUndone(filling, /Cannot write .*config\.toml/);

  const pid = device.servicePid();
  await expectUndone(upgrade(await device.bundle({ 'app/lipc.node': () => 'no addon' })), /self-test failed/);
  expect(device.servicePid()).toBe(pid);

  const crashing = await device.bundle({ ...NEW_JOB, 'service/supervise.sh': () => 'exit 1\n' });
  await expectUndone(upgrade(crashing), /did not stay up/);

  // The process that holds the root writable is killed outright.
  device.write('/var/test/after-rw', 'rm /var/test/after-rw; kill -KILL $PPID');
  await expectUndone(upgrade(await device.bundle(NEW_JOB)), /Cannot write \/etc\/upstart/);

  // What a power cut would leave.
  device.write(`${HOME}/release-2/app/main.cjs`, 'half');
  device.write('/mnt/us/kindle-mqtt/runtime-2/node', 'half');
  await device.install([]);
  expect(device.list('/mnt/us/kindle-mqtt')).toEqual(['config.toml']);
  await device.expectWorking();
});

test('a first install that fails leaves no trace', SLOW, async () => {
  const device = await bootDevice();
  const factory = device.snapshot();
  const attempt = async (bundle, reason) => {
    const result = await device.cli('install', ['--bundle', bundle, '--broker', device.broker.url]);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(reason) });
    expect(device.rootIsReadOnly()).toBe(true);
    expect(device.snapshot()).toEqual(factory);
  };
  await attempt(await device.bundle({ 'service/supervise.sh': () => 'exit 1\n' }), /did not stay up/);
  expect(device.has(JOB)).toBe(false);

  // Storage that takes a write and keeps something else.
  const spoil = setInterval(() => {
    if (device.has(`${HOME}/runtime-1/node`)) device.write(`${HOME}/runtime-1/lib/libm.so.6`, 'spoilt');
  }, 10);
  await attempt(await sharedBundle(), /does not match its checksums/).finally(() => clearInterval(spoil));

  // No room in /var/local, and a USB drive as stock firmware mounts it.
  await device.sh('$bb mount -o remount,size=64m /var/local; $bb mount -o remount,bind,noexec /mnt/us');
  await attempt(await sharedBundle(), /mounted noexec/);
});
