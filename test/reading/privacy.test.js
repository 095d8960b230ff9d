// What `details`, `highlights` and `ignore` keep on the Kindle, through the whole daemon in virtual time.
import { expect, test } from 'vitest';
import { settingsOf } from '../daemon/fake-world.js';
import { COVER, emmaAt, libraryWorld, MINUTE, ONE, TWO } from './library-world.js';

const reading = (lines) => settingsOf(`[reading]\n${lines}`);
const HIGHLIGHTS = reading('highlights = true');
const NAMES_OF_ONE = /First|One|Ann|B000|c{20}/;
const sent = ({ network }) => JSON.stringify(network.received);

/** One is finished and highlighted, and Two is opened, all while the broker is away. */
async function withUnsentEvents() {
  const world = await libraryWorld({ settings: HIGHLIGHTS });
  world.network.mode = 'refused';
  world.kindle.openBook(TWO.file);
  await world.pass(MINUTE);
  world.clippings.entries.push({ title: 'Second', text: 'Open' });
  world.kindle.openBook(ONE.file);
  await world.read(2 * MINUTE, 100);
  world.clippings.entries.push({ title: 'First', text: 'Secret' });
  world.kindle.goHome();
  await world.pass(MINUTE);
  return world;
}

const CHANGES = [
  [
    'details = false\nhighlights = true',
    /First|One|Ann|B000|c{20}|Second|Two|Secret|Open"/,
    'opened closed opened closed finished',
  ],
  ['highlights = false', /Secret|Open"/, 'opened closed opened closed finished'],
  ['highlights = true\nignore = ["one.*"]', /First|One|Ann|B000|c{20}|Secret/, 'opened closed highlight'],
];
const WAYS = {
  'while the daemon runs': async (world, settings) => (await world.daemon.apply(settings)) ?? world,
  'while it is stopped': async (world, settings) => world.kill() ?? world.startAgain({ settings }),
};

test.for(CHANGES.flatMap((change) => Object.keys(WAYS).map((way) => [change[0], way, ...change.slice(1)])))(
  '%j, set %s, holds for what is stored, also when it is lifted before the broker is back',
  async ([config, way, forbidden, types]) => {
    for (const lifted of [false, true]) {
      let world = await WAYS[way](await withUnsentEvents(), reading(config));
      await world.pass(1000);
      if (lifted) world = world.kill() ?? (await world.startAgain({ settings: HIGHLIGHTS }));
      world.network.mode = 'up';
      await world.pass(2 * MINUTE);
      expect(lifted ? JSON.stringify(world.events()) : sent(world)).not.toMatch(forbidden);
      expect(
        world
          .events()
          .map(({ event_type }) => event_type.replace('book_', ''))
          .join(' '),
      ).toBe(types);
      expect(world.json('READING_LOG').books_finished).toBe(1);
    }
  },
);

test('details = false takes the names off the broker, leaves the time, and gives them back when it is lifted', async () => {
  const world = await libraryWorld();
  const { pass, network, daemon, retained, json } = world;
  await world.sitting(ONE.file, 2 * MINUTE + 100, 100);
  network.received.length = 0;
  await daemon.apply(reading('details = false'));
  await world.sitting(TWO.file, 3 * MINUTE + 100, 100);
  await world.sitting(ONE.file, 100);

  expect(sent(world)).not.toMatch(/First|Second|One|Two|Ann|B000|c{20}/);
  expect([...network.retained.keys()].filter((topic) => topic.includes('BOOK'))).toEqual([]);
  expect(network.retained.get('homeassistant/device/kindletest/config')).not.toContain('BOOK');
  expect(retained('READING_TIME')).toBe('300');
  const unnamed = { date: '2030-01-01', seconds: 180 };
  expect(json('READING_LOG').finished).toEqual([{ date: '2030-01-01', seconds: 120 }, unnamed]);

  await daemon.apply(settingsOf());
  await pass(1000);
  expect([retained('BOOK_TITLE'), retained('BOOK_COVER')]).toEqual(['First', COVER]);
  expect(json('READING_LOG').finished).toEqual([expect.objectContaining({ title: 'First' }), unnamed]);
});

test('an ignored book is never named, timed or finished in either reader, and still lights the lamp', async () => {
  const world = await libraryWorld({
    settings: reading('highlights = true\nignore = ["One.azw3", "*.epub"]'),
  });
  const { koreader, pass, values, retained, clippings } = world;
  await world.sitting(TWO.file, MINUTE + 100, 5);
  clippings.entries.push({ title: 'First', text: 'Secret' }, { title: 'Of no known book', text: 'Secret' });
  await world.sitting(ONE.file, 9 * MINUTE, 100, true);
  koreader.write({ book: emmaAt(1) });
  await pass(MINUTE);
  const { path } = emmaAt(1);
  koreader.write({
    closed: emmaAt(200),
    highlights: [{ number: 1, path, text: 'Secret' }],
    marked: [{ number: 1, path, authors: [] }],
  });
  await pass(MINUTE);

  expect(sent(world)).not.toMatch(/First|One|Ann|B000|c{20}|Emma|emma|Secret/);
  expect([values('READING').join(''), retained('READING_TIME'), retained('BOOK_TITLE')]).toEqual([
    '0101010',
    '60',
    'Second',
  ]);
  expect([world.events().length, world.json('READING_LOG').books_finished]).toEqual([2, 0]);
});

test('the open book stops being shown and timed at the moment when it is ignored', async () => {
  const world = await libraryWorld();
  world.kindle.openBook(ONE.file);
  await world.pass(MINUTE + 100);
  await world.daemon.apply(reading('ignore = ["documents/"]'));
  await world.pass(10 * MINUTE);
  expect([...world.book(), world.retained('BOOK_INFO')]).toEqual(['None', 'None', 'None', undefined, '{}']);
  expect([world.retained('READING'), world.retained('READING_TIME')]).toEqual(['1', '60']);
});

test.for(['details = false', 'ignore = ["One*"]'])(
  'a book that is opened just after %j was saved is not named',
  async (config) => {
    const reloadConfig = async () => {
      await new Promise((resolve) => world.clock.after(500, resolve));
      await world.daemon.apply(reading(config));
      return true;
    };
    const world = await libraryWorld({ parts: { reloadConfig } });
    world.kindle.openBook(ONE.file);
    await world.pass(MINUTE);
    expect([sent(world).match(NAMES_OF_ONE), world.retained('READING')]).toEqual([null, '1']);
  },
);

test('a config file that cannot be read holds a book up for two seconds at most', async () => {
  const { kindle, pass, retained } = await libraryWorld({
    parts: { reloadConfig: () => new Promise(() => {}) },
  });
  kindle.openBook(ONE.file);
  await pass(1900);
  expect([retained('BOOK_TITLE'), retained('READING')]).toEqual([undefined, '0']);
  await pass(200);
  expect([retained('BOOK_TITLE'), retained('READING')]).toEqual(['First', '1']);
});

test('a highlight that still waits for the flash is not sent once highlights are switched off', async () => {
  const { koreader, disk, daemon, pass, events } = await libraryWorld({ settings: HIGHLIGHTS });
  disk.disconnect();
  koreader.write({ book: emmaAt(1), highlights: [{ number: 1, path: emmaAt(1).path, text: 'Secret' }] });
  await pass(100);
  await daemon.apply(settingsOf());
  await pass(MINUTE);
  expect(events().map(({ event_type }) => event_type)).toEqual(['book_opened']);
});
