// When a book is finished, through the whole daemon in virtual time.
import { expect, test } from 'vitest';
import { emmaAt, HOUR, libraryWorld, MINUTE, ONE, TWO } from './library-world.js';

const SECONDS = 5000;

/** Each sitting is a time, and the place where it ends. Gives the number of finishes after each. */
async function finishesAfter(sittings, book = {}) {
  const world = await libraryWorld();
  world.kindle.addBook({ file: 'Book.azw3', title: 'Book', ...book });
  const counts = [];
  for (const sitting of sittings) {
    await world.sitting('Book.azw3', ...sitting);
    counts.push(world.finishedTitles().length);
  }
  expect(world.json('READING_LOG').books_finished).toBe(counts.at(-1));
  return counts.join('');
}

test.for([
  [
    'read to just short of the end, and then to it',
    '01',
    [
      [9 * MINUTE, 98.4],
      [SECONDS, 98.5],
    ],
  ],
  ['at its end by the read state alone', '1', [[SECONDS, 93, true]]],
  ['left on the last page', '1', [[SECONDS, 100]]],
  [
    'a jump to the end notes, and the end later',
    '0001',
    [
      [9 * MINUTE, 30],
      [SECONDS, 99.2],
      [MINUTE, 31],
      [20 * MINUTE, 99.2],
    ],
  ],
  [
    'the end notes after a short sitting of a long book',
    '000',
    [
      [HOUR, 10],
      [20 * MINUTE, 99.2],
      [SECONDS, 99.4],
    ],
  ],
  [
    'a rest that is read four times as fast',
    '01',
    [
      [40 * MINUTE, 50],
      [10 * MINUTE, 99],
    ],
  ],
  [
    'a rest that is leafed through six times as fast',
    '00',
    [
      [HOUR, 50],
      [9 * MINUTE, 99],
    ],
  ],
  ['a first sitting too short for a whole book', '0', [[90_000, 99]]],
  ['a first sitting just long enough', '1', [[100_000, 99]]],
  [
    'a small step to the end',
    '01',
    [
      [HOUR, 94],
      [1000, 99],
    ],
  ],
  [
    'finished, and a look back at the middle',
    '111',
    [
      [9 * MINUTE, 99],
      [9 * MINUTE, 34],
      [9 * MINUTE, 100, true],
    ],
  ],
  [
    'finished, and a look back at the start',
    '1111',
    [
      [20 * MINUTE, 99],
      [MINUTE, 1],
      [MINUTE, 100],
      [9 * MINUTE, 99],
    ],
  ],
  [
    'read twice',
    '112',
    [
      [9 * MINUTE, 99, true],
      [3 * MINUTE, 33],
      [6 * MINUTE, 99],
    ],
  ],
  [
    'read twice, mostly in the first sitting',
    '112',
    [
      [20 * MINUTE, 99],
      [4 * MINUTE, 30],
      [1000, 100],
    ],
  ],
  [
    'finished before we saw it',
    '00',
    [
      [MINUTE, 99],
      [MINUTE, 100, true],
    ],
    { percent: 100 },
  ],
  [
    'finished before we saw it, and looked back at',
    '00',
    [
      [SECONDS, 1],
      [MINUTE, 100],
    ],
    { percent: 99 },
  ],
  [
    'finished before we saw it, and read again',
    '01',
    [
      [MINUTE, 5],
      [2 * MINUTE, 100],
    ],
    { percent: 99 },
  ],
  ['a sample', '0', [[9 * MINUTE, 100, true]], { sample: true }],
])("Amazon's reader, %s: %s", async ([, expected, sittings, book]) => {
  expect(await finishesAfter(sittings, book)).toBe(expected);
});

test('a sample is still a book, with its topics and its time', async () => {
  const world = await libraryWorld();
  world.kindle.addBook({ file: 'Sample.azw3', title: 'Sample', sample: true });
  await world.sitting('Sample.azw3', MINUTE + 100, 100);
  world.kindle.markAsRead('Sample.azw3');
  world.kindle.sleep();
  await world.pass(MINUTE);
  expect(world.json('BOOK_INFO')).toMatchObject({ title: 'Sample', progress: 100, seconds: 60 });
  expect(world.bookEvents().map(({ event_type }) => event_type)).toEqual(['book_opened', 'book_closed']);
});

test('a book that is marked as read in the library is finished by the next sleep, though another was read since', async () => {
  const world = await libraryWorld();
  const { kindle, pass, database } = world;
  await world.sitting(ONE.file, 2 * MINUTE + 100, 88);
  await world.sitting(TWO.file, MINUTE, 5);
  kindle.markAsRead(ONE.file);
  database.failure = 'busy';
  kindle.sleep();
  await pass(MINUTE);
  database.failure = undefined;
  kindle.readyToSuspend();
  await pass(1000);
  expect(world.ofType('book_finished')).toMatchObject([{ title: 'First', progress: 88, reader: 'kindle' }]);
  expect(world.json('READING_LOG').finished).toEqual([
    { date: '2030-01-01', title: 'First', authors: ['Ann', 'Bo'], seconds: 120 },
  ]);
  expect(world.book().slice(0, 3)).toEqual(['Second', 'Cy', '5']);

  kindle.wake();
  await world.sitting(ONE.file, 5 * MINUTE, 100, true);
  kindle.markAsRead(TWO.file);
  kindle.sleep();
  await pass(2000);
  expect(world.finishedTitles()).toEqual(['First', 'Second']);
});

test.for([
  ['was there before', ({ kindle }) => kindle.markAsRead(ONE.file), () => {}, ONE],
  ['comes with the opening', () => {}, ({ kindle }) => kindle.markAsRead(ONE.file), ONE],
  [
    'comes with the first percent',
    () => {},
    ({ kindle }) => kindle.goHome() ?? kindle.markAsRead(TWO.file),
    TWO,
  ],
])('a read state of 1 that %s finishes nothing', async ([, before, after, { file }]) => {
  const world = await libraryWorld();
  before(world);
  world.kindle.openBook(file);
  await world.read(1000, 20);
  after(world);
  await world.pass(MINUTE);
  world.kindle.goHome();
  world.kindle.sleep();
  await world.pass(MINUTE);
  expect([world.ofType('book_closed').length, world.finishedTitles()]).toEqual([1, []]);
});

const marked = (number, path = emmaAt(1).path) => ({ number, path, title: 'Emma', authors: [] });
const open = (page, more) => ({ book: emmaAt(page, more) });
const closed = (page) => ({ closed: emmaAt(page) });
const END = open(200, { finished: true });

test.for([
  ['marked at 88 % in the book', '01', [open(176), { ...open(176), marked: [marked(1)] }]],
  [
    'marked in the file browser, twice',
    '0011',
    [open(176), closed(176), { marked: [marked(1)] }, { marked: [marked(1), marked(2)] }],
  ],
  [
    'marked, and then read to the end',
    '0111',
    [open(176), { ...open(176), marked: [marked(1)] }, END, closed(200)],
  ],
  ['marked and never opened', '1', [{ marked: [marked(1)] }]],
  ['a marked picture', '0', [{ marked: [marked(1, '/mnt/us/a.png')] }]],
  ['closed on the last page', '001', [open(190), open(200), closed(200)]],
  ['closed on the last page, with that report skipped', '01', [open(190), closed(200)]],
  ['closed on the page before', '000', [open(190), open(199), closed(199)]],
  ['only ever seen on the last page', '00', [open(200), closed(200)]],
  ['turned past the end, and closed', '011', [open(200), END, closed(200)]],
  ['turned past an end that is not the last page', '01', [open(190), open(197, { finished: true })]],
  [
    'read twice without closing',
    '01112',
    [open(1), END, open(2, { finished: true }), open(100, { finished: true }), END],
  ],
])('KOReader, %s: %s', async ([, expected, reports]) => {
  const { koreader, pass, finishedTitles } = await libraryWorld();
  let counts = '';
  for (const report of reports) {
    koreader.write(report);
    await pass(MINUTE);
    counts += finishedTitles().length;
  }
  expect(counts).toBe(expected);
});

test.for([
  ["Amazon's reader", ({ kindle }) => kindle.openBook('My Clippings.txt')],
  [
    'KOReader',
    ({ koreader }) =>
      koreader.write(open(1, { path: '/mnt/us/cat.JPG', pages: 1, progress: 100, finished: true })),
  ],
])('what %s opens and is no book brings no topic, event, time or READING', async ([, openIt]) => {
  const world = await libraryWorld();
  world.kindle.addBook({ file: 'My Clippings.txt', title: 'Your Clippings' });
  openIt(world);
  await world.read(10 * MINUTE, 100, true);
  world.kindle.sleep();
  await world.pass(MINUTE);
  const { values, bookEvents } = world;
  expect([values('BOOK_TITLE'), bookEvents(), values('READING'), values('READING_TIME')]).toEqual([
    [],
    [],
    ['0'],
    ['0'],
  ]);
});
