import { expect, test } from 'vitest';
import { fakeWorld, settingsOf } from '../daemon/fake-world.js';

/** A daemon that has settled, on a network that takes next to no time. */
async function settledWorld() {
  const world = await fakeWorld({ latencyMs: 0.1 });
  await world.pass(1000);
  world.network.received.length = 0;
  return { ...world, topics: () => world.network.received.map(({ topic }) => topic) };
}

test('SCREEN_STATE leaves before any other work for its event is done', async () => {
  const { kindle, pass, topics, events } = await settledWorld();
  kindle.sleep();
  await pass(1);
  expect(topics()).toEqual(['KINDLE/SCREEN_STATE']);
  await pass(100);
  expect([events().length, topics().lastIndexOf('KINDLE/SCREEN_STATE')]).toEqual([1, 0]);
  expect(topics()).toContain('KINDLE/LAST_SEEN');
});

test('the events that come meanwhile wait too, and keep their order across services', async () => {
  const { kindle, pass, events, values } = await settledWorld();
  kindle.sleep();
  kindle.wake();
  kindle.openBook('One.azw3');
  kindle.goHome();
  kindle.openBook('Two.azw3');
  await pass(1);
  expect([values('SCREEN_STATE'), values('APP')]).toEqual([['0'], []]);
  await pass(60_000);
  expect(values('SCREEN_STATE')).toEqual(['0', '1']);
  expect(events().map(({ event_type, title = '' }) => `${event_type} ${title}`.trim())).toEqual([
    ...['screen_off', 'screen_on', 'book_opened One', 'book_closed One', 'book_opened Two'],
  ]);
});

test.for([
  ['a stop', (world) => world.stop()],
  ['new settings', ({ daemon }) => daemon.apply(settingsOf('qos = 1'))],
])('an event that was put off is handled ahead of %s', async ([, act]) => {
  const world = await settledWorld();
  world.kindle.sleep();
  await act(world);
  await world.pass(1000);
  expect(world.events()).toMatchObject([{ event_type: 'screen_off' }]);
  expect(world.values('SCREEN_STATE')).not.toContain('1');
});

test('an event that does not change the screen is not put off', async () => {
  const { kindle, pass, values } = await settledWorld();
  kindle.powerd.send('outOfScreenSaver', 1);
  kindle.setBattery(5);
  await pass(1);
  expect(values('BATTERY_STATE')).toEqual(['5']);
});
