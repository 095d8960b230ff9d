// What tells others that the Kindle is there, and what a person at it sets off. In virtual time.
import { expect, test } from 'vitest';
import { fakeWorld, quietWorld } from './fake-world.js';

const MINUTE = 60_000;
const ACTIVATIONS = 'homeassistant/device/kindletest/screen_state';

test.for([
  ['the cover opens', (kindle) => kindle.wake(), 'SCREEN_STATE'],
  ['the charger goes in', (kindle) => kindle.setCharging(true), 'CHARGING'],
])('after a refused login, an attempt is made at once when %s', async ([, act, topic]) => {
  const { kindle, network, pass, retained } = await quietWorld();
  network.mode = 'denied';
  kindle.setBattery(50);
  await pass(5000);
  network.mode = 'up';
  act(kindle);
  await pass(100);
  expect(retained(topic)).toBe('1');
});

test('CONNECTED is repeated every five minutes with the screen on or on the charger, and never else', async () => {
  const { kindle, pass, values } = await fakeWorld();
  const beatsInAnHour = async () => {
    await pass(10_000);
    const before = values('CONNECTED').length;
    await pass(60 * MINUTE);
    return values('CONNECTED').slice(before).join('');
  };
  expect(await beatsInAnHour()).toBe('1'.repeat(12));
  kindle.sleep();
  expect(await beatsInAnHour()).toBe('');
  kindle.setCharging(true);
  expect(await beatsInAnHour()).toBe('1'.repeat(12));
  kindle.readyToSuspend();
  expect(await beatsInAnHour()).toBe('');
});

test('a shutdown ends the reading, and one that does not happen is put right', async () => {
  const { kindle, pass, retained, events } = await fakeWorld();
  kindle.openBook('One.azw3');
  await pass(1000);
  kindle.shutDown();
  kindle.shutDown();
  await pass(100);
  expect([retained('SCREEN_STATE'), retained('READING')]).toEqual(['0', '0']);
  expect(events().filter(({ event_type }) => event_type === 'screen_off')).toHaveLength(1);
  await pass(61_000);
  expect([retained('SCREEN_STATE'), retained('READING')]).toEqual(['1', '1']);
});

test('a restart of the service changes neither screen nor reading, and sends no activation', async () => {
  const prepare = ({ kindle }) => kindle.openBook('One.azw3');
  const { pass, daemon, values, network } = await fakeWorld({ prepare });
  await pass(10_000);
  await Promise.all([daemon.stop(), pass(3000)]);
  expect([values('SCREEN_STATE'), values('READING'), network.values(ACTIVATIONS)]).toEqual([
    ['1'],
    ['1'],
    [],
  ]);
});

test('an activation follows SCREEN_STATE, once more after discovery, and not once it is over', async () => {
  const { kindle, network, pass } = await quietWorld();
  const told = () => network.values(ACTIVATIONS).map((payload) => JSON.parse(payload));
  await pass(2 * MINUTE);
  network.received.length = 0;
  kindle.wake();
  await pass(MINUTE);
  const topics = network.received.map(({ topic }) => topic);
  expect(topics.indexOf(ACTIVATIONS)).toBeGreaterThan(topics.indexOf('KINDLE/SCREEN_STATE'));
  const [first, echo, ...more] = told();
  expect([echo.opening, Math.floor(echo.age_ms / 1000), more]).toEqual([first.opening, 4, []]);
  expect(network.retained.has(ACTIVATIONS)).toBe(false);

  network.mode = 'refused';
  for (const step of ['sleep', 'wake', 'sleep']) kindle[step]();
  await pass(1000);
  network.mode = 'up';
  await pass(MINUTE);
  expect(told().slice(2)).toEqual([{}]);
});
