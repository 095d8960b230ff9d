// KOReader's reports and messages for the screen, in virtual time.
import { expect, test } from 'vitest';
import { PILLOW } from '../../src/lipc/catalogue.ts';
import { fakeWorld, settingsOf } from '../daemon/fake-world.js';
import { emmaAt as at, libraryWorld, MINUTE } from './library-world.js';

const pages = (values) => values('BOOK_INFO').map((info) => JSON.parse(info).page);

test('fast paging gives one update in five seconds, and the last page always arrives', async () => {
  const { koreader, kindle, pass, values, clock, events } = await fakeWorld();
  await pass(1000);
  for (let page = 1; page <= 110; page++) {
    koreader.write({ book: at(page) });
    await pass(100);
  }
  await pass(5000);
  expect(pages(values)).toEqual([1, 50, 100, 110]);
  koreader.write({ book: at(111) });
  kindle.sleep();
  await pass(100);
  expect(pages(values).at(-1)).toBe(111);
  await pass(1500);
  expect(clock.own).toBe(0);

  kindle.wake();
  await pass(10);
  koreader.write({ book: at(112) });
  koreader.write({ closed: at(120) });
  await pass(100);
  expect([pages(values).at(-1), events().at(-1).progress]).toEqual([120, 60]);
});

test("a KOReader that is killed stops counting within 20 s, though Amazon's reader was last in front", async () => {
  const { koreader, kindle, pass, values, retained, events } = await fakeWorld();
  kindle.openBook('One.azw3');
  await pass(10_000);
  koreader.write({});
  await pass(MINUTE);
  koreader.write({ book: at(1) });
  await pass(MINUTE + 1);
  koreader.report = undefined;
  await pass(20_000);
  expect(values('READING').join('')).toMatch(/^0?1010$/);
  expect(Number(retained('READING_TIME'))).toBeLessThanOrEqual(10 + 60 + 20);
  expect(events().map(({ event_type, reader }) => `${event_type} ${reader}`)).toEqual([
    ...['book_opened kindle', 'book_closed kindle', 'book_opened koreader', 'book_closed koreader'],
  ]);
  kindle.openBook('One.azw3');
  await pass(100);
  expect(retained('READING')).toBe('1');
});

test("a book that is opened in Amazon's reader before the death is noticed counts as reading", async () => {
  const { koreader, kindle, pass, retained } = await fakeWorld({
    prepare: ({ kindle }) => kindle.openBook('One.azw3'),
  });
  await pass(1000);
  koreader.write({ book: at(1) });
  koreader.report = undefined;
  kindle.openBook('Two.azw3');
  await pass(MINUTE);
  expect([retained('READING'), retained('BOOK_TITLE')]).toEqual(['1', 'Two']);
});

test('one that died while the screen was off is not reading at the wake', async () => {
  const { koreader, kindle, pass, values } = await fakeWorld();
  await pass(1000);
  koreader.write({ book: at(1) });
  kindle.sleep();
  await pass(1000);
  koreader.report = undefined;
  kindle.wake();
  await pass(MINUTE);
  expect(values('READING')).toEqual(['0', '1', '0']);
});

test('a daemon that starts under KOReader says READING 1 first, and repeats no event', async () => {
  const highlights = [{ number: 1, path: at(1).path, text: 'Old' }];
  const prepare = ({ koreader }) => koreader.write({ book: at(7), highlights });
  const { pass, values, events } = await fakeWorld({
    prepare,
    settings: settingsOf('[reading]\nhighlights = true'),
  });
  await pass(MINUTE);
  expect([values('READING'), pages(values), events()]).toEqual([['1'], [7], []]);
});

test.for([
  ['', []],
  ['highlights = true', ['Said']],
  ['highlights = true\ndetails = false', []],
])('with %j the highlights that go out are %j', async ([config, texts]) => {
  const { koreader, pass, events } = await fakeWorld({ settings: settingsOf(`[reading]\n${config}`) });
  const highlights = [{ number: 1, path: at(1).path, text: 'Said' }];
  for (const page of [1, 2]) koreader.write({ book: at(page), highlights });
  await pass(MINUTE);
  expect(events().flatMap(({ event_type, text }) => (event_type === 'highlight' ? [text] : []))).toEqual(
    texts,
  );
});

test('a report that vanishes for a moment repeats no highlight', async () => {
  const { koreader, pass, events } = await fakeWorld({
    settings: settingsOf('[reading]\nhighlights = true'),
  });
  const highlights = [{ number: 1, path: at(1).path, text: 'Said', pageLabel: 'iii' }];
  koreader.write({ book: at(1), highlights });
  koreader.report = undefined;
  koreader.changed();
  koreader.write({ book: at(1), highlights });
  koreader.write({ run: 'second', highlights: [{ ...highlights[0], text: 'Anew' }] });
  await pass(1000);
  expect(events().filter(({ text }) => text)).toMatchObject([
    { text: 'Said', page_label: 'iii' },
    { text: 'Anew' },
  ]);
});

const HIGHLIGHT = { number: 1, path: at(1).path, text: 'Said' };
const MARK = { number: 1, path: '/mnt/us/other.epub', authors: [] };
const LAST_REPORTS = [
  ['closed on the last page', { closed: at(200) }, 'book_finished 100, book_closed 100'],
  ['killed a few pages on', { book: at(196), closed: at(200) }, 'book_closed 98'],
  ['killed in the next book', { book: at(2, { path: '/b' }), closed: at(196) }, 'book_closed 98'],
  [
    'with a highlight and a mark',
    { closed: at(190), highlights: [HIGHLIGHT], marked: [MARK] },
    'highlight, book_finished, book_closed 95',
  ],
  ['of a KOReader that was never seen', { run: 'other', closed: at(200), marked: [MARK] }, 'book_closed 95'],
];

test.for(
  LAST_REPORTS.flatMap(([name, ...rest]) => ['runs', 'is stopped'].map((daemon) => [name, daemon, ...rest])),
)(
  'the last report of an ended KOReader, %s, while the daemon %s, brings its events once',
  async ([, daemon, report, expected]) => {
    let world = await libraryWorld({ settings: settingsOf('[reading]\nhighlights = true') });
    world.koreader.write({ book: at(190) });
    await world.pass(MINUTE);
    if (daemon === 'is stopped') await world.stop();
    world.koreader.writeAndEnd(report);
    if (daemon === 'is stopped') world = await world.startAgain();
    await world.pass(1000);
    const told = () =>
      world
        .events()
        .map(({ event_type, progress = '' }) => `${event_type} ${progress}`.trim())
        .join(', ');
    expect([told(), world.retained('READING')]).toEqual([`book_opened 95, ${expected}`, '0']);
    await world.stop();
    await world.startAgain();
    expect(told()).toBe(`book_opened 95, ${expected}`);
  },
);

test('the page label, the minutes left, night mode and a cover that comes late reach their topics', async () => {
  const { koreader, pass, retained } = await fakeWorld();
  koreader.write({
    book: at(1, { pageLabel: '17', minutesLeft: 90, chapterMinutesLeft: 4 }),
    nightMode: true,
  });
  await pass(1000);
  koreader.covers.set(at(1).path, Buffer.from('cover'));
  koreader.changed();
  await pass(5000);
  expect(JSON.parse(retained('BOOK_INFO'))).toMatchObject({
    page_label: '17',
    minutes_left: 90,
    chapter_minutes_left: 4,
  });
  expect([retained('NIGHT_MODE'), retained('BOOK_COVER')]).toEqual(['1', 'cover']);
  koreader.write({ nightMode: false });
  await pass(100);
  expect(retained('NIGHT_MODE')).toBe('0');
});

async function messageWorld(options) {
  const settings = settingsOf('mode = "persistent"\n[control]\nallow = ["message"]');
  const world = await fakeWorld({ settings, ...options });
  await world.pass(2000);
  const shown = () =>
    world.kindle.alerts.map((json) => JSON.parse(json).clientParams.customStrings[1].replaceStr);
  const send = async (text, pause = 100, retain = false) => {
    world.network.deliver('KINDLE/MESSAGE/set', text, retain);
    await world.pass(pause);
  };
  return { ...world, shown, send };
}

test('messages are limited in rate, and do not stack while nobody touches the Kindle', async () => {
  const { kindle, shown, send } = await messageWorld();
  await send('retained', 100, true);
  await send(' \n');
  for (const text of 'abcde') await send(text);
  expect(shown().join('')).toBe('abc');
  for (const text of 'fghijk') await send(text, MINUTE);
  expect(shown().join('')).toBe('abcgh');
  kindle.readTo(1);
  await send('z');
  expect(shown().at(-1)).toBe('z');
});

test.for([
  [MINUTE, ['new']],
  [11 * MINUTE, []],
])('of those that come with the screen off, the newest is shown after %d ms: %j', async ([wait, texts]) => {
  const { kindle, shown, send, pass } = await messageWorld();
  kindle.setCharging(true);
  kindle.sleep();
  await send('old');
  await send('new', wait);
  kindle.wake();
  await pass(100);
  expect(shown()).toEqual(texts);
});

test('firmware that refuses the alert gives one line', async () => {
  const { send, lines } = await messageWorld({ absent: [PILLOW] });
  for (const text of 'abc') await send(text);
  expect(lines).toEqual([expect.stringContaining('does not show messages')]);
});
