import { expect, test } from 'vitest';
import { startRig } from '../support/daemon.js';
import { until } from '../support/wait.js';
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

test.for(['', 'mode = "persistent"'])('control is off unless the config names it (%j)', async (config) => {
  const rig = await startRig({ config });
  const { components } = await discovered(rig.seen, ALL_SENSORS);
  await rig.seen.client.publishAsync('KINDLE/SCREEN_STATE/set', '0', { qos: 1 });
  await rig.settle();
  expect(rig.kindle.screenOn).toBe(true);
  expect(JSON.stringify(components)).not.toContain('command_topic');
});
