import { expect, test } from 'vitest';
import { startRig } from '../support/daemon.js';
import { sleep, until } from '../support/wait.js';
import { ALL_SENSORS, discovered, isAvailable } from './checker.js';
import { allowing, listeningRig } from './listening-rig.js';

const count = (broker, pattern) => broker.log().match(pattern)?.length ?? 0;
const isConnected = (broker) =>
  count(broker, /New client connected.* as kindle/g) >
  count(broker, /Client kindle\w+ (disconnected|closed)/g);

test('one connection is held while the screen is on or it charges, and closes before suspend', async () => {
  const rig = await listeningRig(allowing('screen'));
  const { kindle, link, broker, seen } = rig;
  const { components } = await discovered(seen, [...ALL_SENSORS, 'set_screen']);
  const available = () => isAvailable(components.set_screen, seen.last);
  kindle.setCharging(true);
  kindle.sleep();
  await rig.settle();
  expect([link.attempts, isConnected(broker), available()]).toEqual([1, true, true]);

  for (const [close, open] of [
    [() => kindle.readyToSuspend(), () => kindle.resume()],
    [() => kindle.setCharging(false), () => kindle.wake()],
  ]) {
    close();
    await until(() => !isConnected(broker));
    await seen.sees('KINDLE/LISTENING', '0');
    expect(available()).toBe(false);
    open();
    await seen.until(available);
  }
  expect(broker.log()).not.toMatch(/Client kindle\w+ closed/);
});

test('the will says CONNECTED 0 for a daemon that is killed, which takes the controls away', async () => {
  const { daemon, seen, broker } = await listeningRig(allowing('screen'));
  const { components } = await discovered(seen, ['set_screen']);
  await daemon.stop('SIGKILL');
  await seen.sees('KINDLE/CONNECTED', '0');
  const retained = await broker.retained();
  expect(isAvailable(components.set_screen, (topic) => retained[topic])).toBe(false);
});

test("Home Assistant's birth message is answered with discovery and state", async () => {
  const { seen } = await startRig({ config: 'mode = "persistent"' });
  const { topic } = await discovered(seen, ALL_SENSORS);
  seen.messages.length = 0;
  await seen.client.publishAsync('homeassistant/status', 'online');
  await seen.sees(topic);
  await seen.sees('KINDLE/BATTERY_STATE', '87');
  expect(seen.values('KINDLE/LISTENING')).toEqual([]);
});

test.for([[[]], [['wakeUp']]])(
  'sleep and wake are idempotent, though powerButton toggles (lacking %j)',
  async ([lacks]) => {
    const rig = await listeningRig(allowing('screen', 'warmth'), ({ kindle }) => kindle.setCharging(true), {
      kindle: { lacks },
    });
    const { kindle, command, seen } = rig;
    // As on a device, the screen follows a moment after the press.
    const button = kindle.powerd.properties.powerButton;
    const press = button.write;
    button.write = () => void setTimeout(press, 300);
    for (const payload of ['1', '0', '0', '0', '1', '1']) await command('SCREEN_STATE', payload);
    await command('WARMTH', '1');
    await seen.sees('KINDLE/WARMTH', '1');
    await sleep(600);
    expect(seen.values('KINDLE/SCREEN_STATE')).toEqual(['1', '0', '1']);
  },
);

test("the lights stay within the device's own maximum, and report what the device then says", async () => {
  const { kindle, command, seen, daemon } = await listeningRig(allowing('frontlight', 'warmth'), (rig) =>
    rig.kindle.powerd.set('flMaxIntensity', 30),
  );
  await seen.until(
    async () => (await discovered(seen, ['set_frontlight'])).components.set_frontlight.max === 30,
  );
  await command('FRONTLIGHT', '30');
  await seen.sees('KINDLE/FRONTLIGHT', '30');
  await command('FRONTLIGHT', '31');
  await daemon.printed('Use 0 to 30');
  expect(kindle.powerd.get('flIntensity')).toBe(30);

  kindle.powerd.properties.currentAmberLevel.write = (value) =>
    void kindle.powerd.set('currentAmberLevel', value - 1);
  await command('WARMTH', '12.0');
  await seen.sees('KINDLE/WARMTH', '11');
});

test('retained, malformed, out-of-range and unlisted commands change nothing, and are logged', async () => {
  const rig = await listeningRig(allowing('screen', 'frontlight'), ({ command }) =>
    command('SCREEN_STATE', '0', true),
  );
  const malformed = [
    '',
    'ON',
    '-1',
    '1e1',
    '0x5',
    '5.5',
    '5\n',
    ' 5',
    '$(reboot)',
    '5'.repeat(200_000),
    `5.${'0'.repeat(20)}1`,
  ];
  for (const payload of malformed) await rig.command('FRONTLIGHT', payload);
  await rig.command('FRONTLIGHT', '25');
  await rig.command('SCREEN_STATE', '2');
  for (const topic of ['WARMTH', 'preventScreenSaver', '__proto__']) await rig.command(topic, '1');

  await until(
    () => rig.lines(/Ignored/).length === malformed.length + 6,
    () => rig.lines(/./).join('\n'),
  );
  const reasons = [/retained/, /not a whole number/, /out of range/, /does not name/];
  expect(reasons.map((reason) => rig.lines(reason).length)).toEqual([1, malformed.length, 2, 3]);
  expect(rig.writes).toEqual([]);
});

test('a flood of commands is cut down', async () => {
  const rig = await listeningRig(allowing('warmth'));
  await Promise.all(Array.from({ length: 300 }, () => rig.command('WARMTH', '3')));
  await rig.seen.sees('KINDLE/WARMTH', '3');
  await rig.settle();
  expect(rig.writes.length).toBeLessThan(100);
  expect(rig.lines(/too fast/)).not.toEqual([]);
});

test.for(['', 'mode = "persistent"'])('control is off unless the config names it (%j)', async (config) => {
  const rig = await startRig({ config });
  const { components } = await discovered(rig.seen, ALL_SENSORS);
  await rig.seen.client.publishAsync('KINDLE/SCREEN_STATE/set', '0', { qos: 1 });
  await rig.settle();
  expect(rig.kindle.screenOn).toBe(true);
  expect(JSON.stringify(components)).not.toContain('command_topic');
});
