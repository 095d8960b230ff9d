// Much is read with no network, and then the way to the broker is poor. In virtual time.
import { expect, test } from 'vitest';
import { emmaAt, MINUTE } from '../reading/library-world.js';
import { fakeWorld, quietWorld, settingsOf } from './fake-world.js';

const numbers = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** The Kindle has lost its network, and has made `count` highlights and a screen change since. */
async function highlightedOffline(count, length) {
  const world = await fakeWorld({ settings: settingsOf('[reading]\nhighlights = true') });
  const { kindle, koreader, network, pass } = world;
  const book = emmaAt(1);
  koreader.write({ book });
  await pass(MINUTE);
  network.mode = 'refused';
  kindle.dropWifi();
  for (const number of numbers(count)) {
    koreader.write({
      book,
      highlights: [{ number, path: book.path, text: String(number).padEnd(length, '.') }],
    });
    await pass(2000);
  }
  kindle.sleep();
  await pass(MINUTE);
  network.received.length = 0;
  const highlights = () => world.events().flatMap(({ text }) => (text ? [Number.parseInt(text, 10)] : []));
  return { ...world, highlights };
}

test('60 highlights get through a link that stalls after 20 kB, behind the screen', async () => {
  const { kindle, network, pass, highlights, clock } = await highlightedOffline(60, 300);
  Object.assign(network, { mode: 'torn', tearAfter: 20_000 });
  kindle.joinWifi();
  await pass(20);
  expect(network.received[0]).toEqual({ topic: 'KINDLE/SCREEN_STATE', payload: '0' });
  await pass(MINUTE);
  expect([...new Set(highlights())]).toEqual(numbers(60));
  expect(highlights().length).toBeLessThan(80);
  expect(clock.own).toBe(0);
});

test.for([
  ['in each minute', (time, now) => Math.floor(time / MINUTE) === Math.floor(now / MINUTE)],
  ['in any 60 s', (time, now) => now - time < MINUTE],
])('41 book events get through a broker that hangs up beyond 20 messages %s', async ([, counts]) => {
  const { kindle, network, pass, highlights, clock, lines, daemon } = await highlightedOffline(41, 20);
  const times = [];
  network.mode = 'up';
  network.refuses = () =>
    times.filter((time) => counts(time, clock.now())).length >= 20 || !times.push(clock.now());
  kindle.joinWifi();
  await pass(7 * MINUTE);
  expect(network.received[0]).toEqual({ topic: 'KINDLE/SCREEN_STATE', payload: '0' });
  expect([[...new Set(highlights())], daemon.outbox.waiting]).toEqual([numbers(41), []]);
  expect(highlights().length).toBeLessThan(2 * 41);
  expect(lines.join('')).toContain('The broker closed the connection');
  expect(lines.join('')).not.toContain('Dropped');
});

test('with no network nothing dials, and a lost cmConnected costs only the wait for the next event', async () => {
  const { kindle, network, pass, retained, clock } = await quietWorld();
  network.mode = 'refused';
  kindle.dropWifi();
  kindle.setBattery(50);
  await pass(60 * MINUTE);
  expect([network.links.length, clock.own]).toEqual([1, 0]);
  network.mode = 'up';
  kindle.wake();
  await pass(100);
  expect([retained('SCREEN_STATE'), retained('BATTERY_STATE')]).toEqual(['1', '50']);
});

test('a broker that has forgotten the cover gets it at the next wake, but not at a timer wake', async () => {
  const { kindle, network, pass, retained } = await fakeWorld();
  kindle.addBook({ file: 'One.epub', title: 'One', cover: Buffer.alloc(3000, 'a') });
  kindle.openBook('One.epub');
  await pass(MINUTE);
  kindle.sleep();
  await pass(MINUTE);
  network.restartBroker();
  kindle.suspend();
  kindle.resume();
  await pass(MINUTE);
  expect([retained('BOOK_TITLE'), retained('BOOK_COVER')]).toEqual(['One', undefined]);
  kindle.wake();
  await pass(1000);
  expect(retained('BOOK_COVER')).toHaveLength(3000);
});
