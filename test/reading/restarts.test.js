// What outlasts a stop, a kill, a power cut and a full disk, through the whole daemon in virtual time.
import { expect, test } from 'vitest';
import { bookIdOf } from '../../src/reading/log-state.ts';
import { settingsOf } from '../daemon/fake-world.js';
import { emmaAt, HOUR, libraryWorld, MINUTE, ONE, TWO } from './library-world.js';

const LOG = '/state/reading-log.json';
const SUMMARY = '/state/reading.json';
const HIGHLIGHTS = settingsOf('[reading]\nhighlights = true');
const ENDINGS = {
  stop: (world) => world.stop(),
  kill: (world) => world.kill(),
  'power cut': (world) => world.kill() ?? world.disk.cutPower(),
};
const types = (world) =>
  world
    .bookEvents()
    .map(({ event_type }) => event_type.replace('book_', ''))
    .join(' ');

test.for(Object.keys(ENDINGS))(
  'a book finished away from Wi-Fi is told once after a %s, with its age',
  async (ending) => {
    const first = await libraryWorld();
    first.network.mode = 'refused';
    await first.sitting(ONE.file, 2 * MINUTE, 100);
    await ENDINGS[ending](first);
    await first.pass(HOUR);
    first.network.mode = 'up';
    const second = await first.startAgain();
    second.kindle.sleep();
    await second.pass(1000);
    const [opened, , finished, screenOff] = second.events();
    expect([opened.seq, finished.seq, finished.run, screenOff.seq]).toEqual([1, 3, opened.run, 1]);
    expect(screenOff.run).not.toBe(opened.run);
    expect(finished.age_ms / HOUR).toBeCloseTo(1, 1);

    await ENDINGS[ending](second);
    expect(types(await second.startAgain())).toBe('opened closed finished');
  },
);

test.for([
  ['stop', 660],
  ['kill', 660],
])('book_closed has all the time since the opening, across a %s', async ([ending, seconds]) => {
  const first = await libraryWorld();
  first.kindle.openBook(ONE.file);
  await first.read(10 * MINUTE + 100);
  await ENDINGS[ending](first);
  const second = await first.startAgain();
  await second.read(MINUTE - 1000);
  second.kindle.goHome();
  await second.pass(MINUTE);
  expect([types(second), second.ofType('book_closed')[0].seconds]).toEqual(['opened closed', seconds]);
});

test.for([
  ['goes home', ({ kindle }) => kindle.goHome(), 'First'],
  ['opens another', ({ kindle }) => kindle.openBook(TWO.file), 'Second'],
  ['starts KOReader', ({ koreader }) => koreader.write({ book: emmaAt(1) }), 'Emma'],
])(
  'when the owner %s while the daemon is down, the earlier book is closed at the start',
  async ([, act, title]) => {
    const first = await libraryWorld();
    first.kindle.openBook(ONE.file);
    await first.read(2 * MINUTE);
    await first.stop();
    act(first);
    const second = await first.startAgain();
    await second.pass(5000);
    expect([types(second), second.retained('BOOK_TITLE')]).toEqual(['opened closed', title]);
    expect(second.ofType('book_closed')).toMatchObject([{ title: 'First', seconds: 120 }]);
  },
);

test('an end that is reached just before a kill is found in the database at the start', async () => {
  const first = await libraryWorld();
  first.kindle.openBook(ONE.file);
  await first.read(2 * MINUTE, 100);
  first.kindle.goHome();
  await first.pass(1000);
  first.kill();
  await first.pass(5000);
  expect(types(await first.startAgain())).toBe('opened closed finished');
});

test('what KOReader did while the daemon was down is told at the start, and only once', async () => {
  const first = await libraryWorld({ settings: HIGHLIGHTS });
  const highlights = ['a', 'b'].map((text, index) => ({ number: index + 1, path: emmaAt(1).path, text }));
  first.koreader.write({ book: emmaAt(190), highlights: highlights.slice(0, 1) });
  await first.pass(MINUTE);
  await first.stop();
  first.koreader.write({ closed: emmaAt(200), highlights });
  const second = await first.startAgain();
  await second.stop();
  second.network.retained.clear();
  const third = await second.startAgain();
  expect(
    third
      .events()
      .map(({ event_type, text }) => text ?? event_type)
      .join(' '),
  ).toBe('a book_opened b book_finished book_closed');
  expect(third.retained('BOOK_PROGRESS')).toBe('100');
});

test('a highlight that was forbidden does not look new after a restart that allows it', async () => {
  const first = await libraryWorld();
  first.koreader.write({ book: emmaAt(1) });
  await first.pass(1000);
  first.koreader.write({
    book: emmaAt(1),
    highlights: [{ number: 1, path: emmaAt(1).path, text: 'Secret' }],
  });
  await first.pass(1000);
  first.kill();
  expect((await first.startAgain({ settings: HIGHLIGHTS })).ofType('highlight')).toEqual([]);
});

test('stored events keep to 200 and to 30 days, and the log says what was dropped', async () => {
  const first = await libraryWorld({ settings: HIGHLIGHTS });
  first.network.mode = 'refused';
  for (let number = 1; number <= 210; number++)
    first.koreader.write({ highlights: [{ number, path: emmaAt(1).path, text: String(number) }] });
  await first.pass(1000);
  await first.stop();
  const texts = first.disk.json(LOG).log.events.map(({ occurrence }) => occurrence.names.text);
  expect([texts.length, texts[0]]).toEqual([200, '11']);
  first.clock.wallOffset += 31 * 24 * HOUR;
  first.network.mode = 'up';
  const second = await first.startAgain();
  expect([second.events(), second.lines.at(-1)]).toEqual([[], expect.stringContaining('Dropped 200 stored')]);
});

test('a power cut loses five minutes at most, and no total is told that is not on the flash', async () => {
  const world = await libraryWorld();
  const { kindle, retained, disk, json, lines } = world;
  kindle.openBook(ONE.file);
  await world.read(14 * MINUTE);
  const totals = () => [
    retained('READING_TIME'),
    json('BOOK_INFO').seconds,
    json('READING_LOG').days['2030-01-01'],
  ];
  expect(totals()).toEqual(['600', 600, 600]);
  disk.full = true;
  await world.read(20 * MINUTE);
  expect([totals(), lines]).toEqual([['600', 600, 600], [expect.stringContaining('free space')]]);
  await ENDINGS['power cut'](world);
  await world.startAgain();
  expect(totals()).toEqual(['600', 600, 600]);
});

test('on a full disk the events still go out, and a restart does not bring them again', async () => {
  const first = await libraryWorld();
  first.kindle.openBook(ONE.file);
  await first.read(6 * MINUTE, 100);
  first.disk.full = true;
  first.kindle.goHome();
  await first.pass(MINUTE);
  expect(types(first)).toBe('opened closed finished');
  await ENDINGS['power cut'](first);
  first.disk.full = false;
  const second = await first.startAgain();
  await second.pass(MINUTE);
  expect(types(second)).toBe('opened closed finished');

  second.kindle.openBook(TWO.file);
  await second.pass(6 * MINUTE);
  await ENDINGS['power cut'](second);
  second.kindle.goHome();
  const third = await second.startAgain();
  await third.pass(MINUTE);
  expect(types(third)).toBe('opened closed finished opened closed');
});

test('what a full disk held back is written and told before the suspend', async () => {
  const world = await libraryWorld();
  world.disk.full = true;
  await world.sitting(ONE.file, MINUTE + 100);
  world.kindle.sleep();
  world.disk.full = false;
  world.kindle.readyToSuspend();
  await world.pass(1000);
  expect(world.retained('READING_TIME')).toBe('60');
});

test('a flash that hangs holds an event up for two seconds, and the events behind it keep their order', async () => {
  const { kindle, pass, events, disk, retained } = await libraryWorld();
  disk.disconnect();
  kindle.openBook(ONE.file);
  await pass(100);
  kindle.sleep();
  await pass(1800);
  expect([events(), retained('SCREEN_STATE')]).toEqual([[], '0']);
  await pass(300);
  expect(events()).toMatchObject([
    { event_type: 'book_opened', seq: 1 },
    { event_type: 'screen_off', seq: 2 },
  ]);
});

test.for([
  ['cut short', (text) => text.slice(0, 100)],
  ['one digit changed', (text) => text.replace('"booksFinished":1', '"booksFinished":7')],
  ['of the wrong shape', () => '{"format":1}'],
])('a log that is %s costs the last write at most, and no time', async ([, damage]) => {
  const first = await libraryWorld();
  await first.sitting(ONE.file, 2 * MINUTE + 100, 100);
  first.kindle.openBook(TWO.file);
  await first.read(MINUTE + 100);
  await first.stop();
  const damaged = damage(first.disk.files.get(LOG).text);
  first.disk.put(LOG, damaged);
  const { json, retained, lines, disk } = await first.startAgain();
  expect([retained('READING_TIME'), json('READING_LOG').books_finished]).toEqual(['180', 1]);
  expect(json('READING_LOG').days['2030-01-01']).toBeGreaterThanOrEqual(120);
  expect([lines, disk.files.get(`${LOG}.bad`).text]).toEqual([[expect.stringContaining('.bad')], damaged]);
});

test('a log of a later format is left alone', async () => {
  const later = '{"format":2}';
  const world = await libraryWorld({ prepare: ({ disk }) => disk.put(LOG, later) });
  await world.sitting(ONE.file, MINUTE + 100);
  expect([world.disk.files.get(LOG).text, world.disk.json(SUMMARY).seconds]).toEqual([later, 60]);
});

test('reading.json of release 0.2.0 opens whole, stays readable for it, and what it adds later is taken over', async () => {
  const path = `/mnt/us/documents/${ONE.file}`;
  const book = { reader: 'kindle', path, title: 'First', authors: ['Ann'], progress: 90, finished: false };
  const summary = { format: 1, seconds: 3600, finished: [bookIdOf(path)], book };
  const first = await libraryWorld({
    prepare: ({ disk, database }) => {
      disk.put(SUMMARY, JSON.stringify(summary));
      database.update(ONE.file, { percent: 90 });
    },
  });
  expect([first.retained('READING_TIME'), first.retained('BOOK_TITLE')]).toEqual(['3600', 'First']);
  await first.sitting(ONE.file, MINUTE + 100, 100);
  await first.sitting(TWO.file, 2 * MINUTE, 100);
  await first.stop();
  expect(first.finishedTitles()).toEqual(['Second']);
  const stored = first.disk.json(SUMMARY);
  const finished = [path, `/mnt/us/documents/${TWO.file}`].map(bookIdOf);
  expect(stored).toMatchObject({
    format: 1,
    seconds: 3780,
    finished,
    book: { title: 'Second', authors: ['Cy'] },
  });

  first.disk.put(SUMMARY, JSON.stringify({ ...stored, seconds: 5000 }));
  const { retained, json } = await first.startAgain();
  expect([retained('READING_TIME'), json('READING_LOG')]).toMatchObject([
    '5000',
    { books_finished: 1, streak: 1 },
  ]);
});
