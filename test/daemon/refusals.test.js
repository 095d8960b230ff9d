// Brokers that hang up at one packet, and links that only look like them. In virtual time.
import { expect, test } from 'vitest';
import { fakeWorld, quietWorld, settingsOf } from './fake-world.js';

const MINUTE = 60_000;
const DISCOVERY = 'homeassistant/device/kindletest/config';
const PERSISTENT = settingsOf('mode = "persistent"\n[control]\nallow = ["screen"]');
const verdicts = (lines) => lines.filter((line) => line.includes('set aside'));

function refusingWorld(refuses, settings) {
  const refused = [];
  const prepare = ({ network }) => {
    network.refuses = (packet) => refuses(packet) && refused.push(packet.topic);
  };
  return fakeWorld({ settings, prepare }).then((world) => ({ ...world, refused }));
}

test.for([
  ['is too large', ({ size }) => size > 2048, `${DISCOVERY}. Its`, 'max_packet_size'],
  ['is denied', ({ topic }) => topic === 'KINDLE/BOOK', 'KINDLE/BOOK.', 'access rules'],
  ['goes with every batch', ({ topic }) => topic === 'KINDLE/LAST_SEEN', 'KINDLE/LAST_SEEN.', 'access rules'],
])(
  'a message that %s is named once, and the rest is repeated once at most',
  async ([, refuses, ...words]) => {
    const { kindle, pass, lines, values, events, network, clock } = await refusingWorld(refuses);
    await pass(100);
    kindle.sleep();
    await pass(10 * MINUTE);
    expect(verdicts(lines)).toHaveLength(1);
    for (const word of words) expect(verdicts(lines)[0]).toContain(word);
    expect(values('SCREEN_STATE').join('')).toMatch(/^1{1,2}0{1,2}$/);
    expect(values('BATTERY_STATE').join()).toMatch(/^87(,87)?$/);
    expect(
      events()
        .map(({ seq }) => seq)
        .join(),
    ).toMatch(/^1(,1)?$/);
    expect([clock.own, network.open.length]).toEqual([0, 0]);

    // From here on a wake costs one connection, with its messages right behind CONNECT.
    network.links.length = 0;
    kindle.wake();
    await pass(1000);
    expect(network.links.map(({ early }) => early)).toEqual([true]);
  },
);

test('a value that is too large deletes the older one, and a smaller one goes through at once', async () => {
  const { kindle, pass, retained } = await refusingWorld(({ size }) => size > 20_000);
  await pass(1000);
  kindle.reader.set('allReaderData', 'x'.repeat(30_000));
  await pass(30_000);
  expect(retained('BOOK')).toBeUndefined();
  kindle.reader.set('allReaderData', 'small');
  await pass(15_000);
  expect(retained('BOOK')).toBe('small');
});

test.for([
  ['homeassistant/status', '1'],
  ['KINDLE/+/set', '0'],
])('a hang-up at the subscription to %s costs only that', async ([filter, listening]) => {
  const world = await refusingWorld(({ topic }) => topic === filter, PERSISTENT);
  const { kindle, pass, lines, retained, network, values } = world;
  await pass(MINUTE);
  expect(verdicts(lines)).toEqual([expect.stringContaining(`subscription to ${filter}`)]);
  expect([retained('CONNECTED'), retained('LISTENING'), network.open.length]).toEqual(['1', listening, 1]);
  expect(values('BATTERY_STATE')).toEqual(['87']);
  kindle.sleep();
  await pass(50);
  expect(retained('SCREEN_STATE')).toBe('0');
});

test('a broker that takes no message at all is tried once a minute at most, and the next wake brings everything', async () => {
  const { kindle, network, pass, retained } = await quietWorld();
  network.refuses = () => true;
  kindle.setBattery(50);
  await pass(30 * MINUTE);
  network.links.length = 0;
  await pass(10 * MINUTE);
  expect(network.links.length).toBeLessThanOrEqual(10);
  network.refuses = () => false;
  kindle.wake();
  await pass(2000);
  expect([retained('SCREEN_STATE'), retained('BATTERY_STATE')]).toEqual(['1', '50']);
});

test('a link that fails by chance, by volume or by age loses nothing, even where a topic gets the blame', async () => {
  let state = 1;
  const chance = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const afterWrites = (count) => (network) => ({ resets: () => network.links.at(-1).writes > count });
  const flaws = [
    ...[0.05, 0.1, 0.2, 0.3, 0.5].flatMap((odds) => Array(2).fill(() => ({ resets: () => chance() < odds }))),
    ...[60, 100, 200, 500, 1000, 2500].map((tearAfter) => () => ({ mode: 'cut', tearAfter })),
    ...[1, 2, 3, 5].map(afterWrites),
  ];
  for (const flaw of flaws) {
    const prepare = ({ network }) => Object.assign(network, flaw(network));
    const { kindle, network, pass, events, retained } = await fakeWorld({ prepare });
    for (let count = 0; count < 9; count++) {
      await pass(20_000);
      kindle.screenOn ? kindle.sleep() : kindle.wake();
    }
    Object.assign(network, { mode: 'up', resets: () => false });
    await pass(5 * MINUTE);
    expect([...new Set(events().map(({ seq }) => seq))]).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
    expect([retained('SCREEN_STATE'), network.retained.has(DISCOVERY)]).toEqual(['0', true]);
  }
});

test('with wait_for_connack, nothing is ever sent ahead of CONNACK', async () => {
  const { kindle, network, pass, retained } = await fakeWorld({
    settings: settingsOf('wait_for_connack = true'),
  });
  await pass(1000);
  kindle.sleep();
  await pass(1000);
  expect(retained('SCREEN_STATE')).toBe('0');
  expect(network.links.filter(({ early }) => early)).toEqual([]);
});
