// What tells others that the Kindle is there, and what a person at it sets off. In virtual time.
import { expect, test } from 'vitest';
import { fakeWorld, quietWorld, settingsOf } from './fake-world.js';

const MINUTE = 60_000;
const OPENINGS = 'homeassistant/device/kindletest/screen_state';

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

test('a restart of the service changes neither screen nor reading, and tells of no opening', async () => {
  const prepare = ({ kindle }) => kindle.openBook('One.azw3');
  const { pass, daemon, values, network } = await fakeWorld({ prepare });
  await pass(10_000);
  await Promise.all([daemon.stop(), pass(3000)]);
  expect([values('SCREEN_STATE'), values('READING'), network.values(OPENINGS)]).toEqual([['1'], ['1'], []]);
});

test('an opening is told ahead of the state, once more after discovery, and not once it is over', async () => {
  const { kindle, network, pass } = await quietWorld();
  const told = () => network.values(OPENINGS).map((payload) => JSON.parse(payload));
  await pass(2 * MINUTE);
  network.received.length = 0;
  kindle.wake();
  await pass(MINUTE);
  const topics = network.received.map(({ topic }) => topic);
  expect(topics.indexOf(OPENINGS)).toBeLessThan(topics.indexOf('KINDLE/SCREEN_STATE'));
  const [first, echo, ...more] = told();
  expect([echo.opening, Math.floor(echo.age_ms / 1000), more]).toEqual([first.opening, 4, []]);
  expect(network.retained.has(OPENINGS)).toBe(false);

  network.mode = 'refused';
  for (const step of ['sleep', 'wake', 'sleep']) kindle[step]();
  await pass(1000);
  network.mode = 'up';
  await pass(MINUTE);
  expect(told().slice(2)).toEqual([{}]);
});

// ioBroker replays the last command 200 ms after each SUBSCRIBE, and flags either every message or none.
test.for([
  { flags: true, setting: false, obeys: false },
  { flags: true, setting: true, obeys: true },
  { flags: false, setting: false, obeys: true },
])('an old command is never obeyed: %j', async ({ flags, setting, obeys }) => {
  const settings = settingsOf(
    `mode = "persistent"\n[control]\nallow = ["warmth"]\naccept_retained = ${setting}`,
  );
  const prepare = ({ network, clock }) => {
    network.subscribed = (filter) =>
      filter.endsWith('/set') &&
      clock.after(200, () => network.deliver('KINDLE/WARMTH/set', '3', flags), 'broker');
  };
  const { network, pass, values, retained, lines } = await fakeWorld({ settings, prepare });
  await pass(2000);
  expect(retained('LISTENING')).toBe('1');
  network.deliver('KINDLE/WARMTH/set', '7', flags);
  await pass(1000);
  expect(values('WARMTH')).toEqual(obeys ? ['0', '7'] : ['0']);
  expect(lines.some((line) => line.includes('accept_retained'))).toBe(!obeys);
});

test("with accept_retained, Home Assistant's birth is answered when it is live, and not when it is replayed", async () => {
  const settings = settingsOf('mode = "persistent"\n[control]\nallow = ["warmth"]\naccept_retained = true');
  const { network, pass, values } = await fakeWorld({ settings });
  const answers = [];
  await pass(200);
  for (let birth = 0; birth < 2; birth++) {
    network.deliver('homeassistant/status', 'online', true);
    await pass(5000);
    answers.push(values('BATTERY_STATE').length - 1);
  }
  expect(answers).toEqual([0, 1]);
});
