// What each fact does to the reading log: its events, its last book, and whether it is worth a write.
import { expect, test } from 'vitest';
import { bookIdOf } from '../../src/reading/log-state.ts';
import { readingLogOf, totalsOf } from '../../src/reading/totals.ts';
import { MINUTE, NOON, Player, SETTINGS } from './log-player.js';

const bookAt = (path, more) => ({ reader: 'kindle', path, authors: [], progress: 10, readState: 0, ...more });
const open = (player, path, reader = 'kindle') => player.tell('opened', { reader, path, beforeStart: false });
const describe = (player, path, more) => player.tell('described', { book: bookAt(path, more) });
const highlight = (player, path) => player.tell('highlighted', { path, passage: { text: 'Said' } });
const readyEvents = (player) => player.log.numberEvents(() => ({ run: 'r', seq: 1 }));

/** /a is open in Amazon's reader, and its data has come. */
function withOpenBook() {
  const player = new Player();
  open(player, '/a');
  describe(player, '/a');
  return player;
}

test.for([
  ['time that passes with no reading', false, (player) => player.move(MINUTE)],
  ['less than a second of reading', false, (player) => player.read(999)],
  ['a second of reading', true, (player) => player.read(1000)],
  ['a touch', false, (player) => player.tell('touched', { reader: 'kindle' })],
  ['the same data again', false, (player) => describe(player, '/a')],
  ['a new position', true, (player) => describe(player, '/a', { progress: 11 })],
  ['a new title', true, (player) => describe(player, '/a', { title: 'New' })],
  [
    'data of an ignored book',
    false,
    (player) => player.configure({ ignore: ['b'] }) && describe(player, '/b'),
  ],
  ['the same settings again', false, (player) => player.configure({})],
  ['settings that take a name out', true, (player) => player.configure({ details: false })],
  ['an id for an event', true, readyEvents],
  ['a check of the limits that drops no event', false, (player) => player.log.trimEvents()],
  ['a highlight', true, (player) => highlight(player, '/a')],
  ['a clock that goes wrong', false, (player) => player.move(0, 0, -NOON)],
  ['a clock that is set right', true, (player) => player.move(0, 0, -NOON) ?? player.move(0, 0, NOON)],
])('%s is worth a write: %j', ([, isWorthIt, act]) => {
  const player = withOpenBook();
  const before = player.log.revision;
  act(player);
  expect(Math.sign(player.log.revision - before)).toBe(Number(isWorthIt));
});

test('book_opened waits for the data of its own book, and book_closed for the last of it', () => {
  const player = new Player();
  const ready = () =>
    readyEvents(player).map(({ occurrence }) => [occurrence.event_type, occurrence.progress]);
  open(player, '/a');
  describe(player, '/b', { progress: 77 });
  expect(ready()).toEqual([]);
  describe(player, '/a');
  expect(ready()).toEqual([['book_opened', 10]]);
  player.tell('left', { reader: 'kindle' });
  describe(player, '/a', { progress: 20 });
  player.tell('settled', { path: '/b' });
  expect(ready()).toEqual([]);
  player.tell('settled', { path: '/a' });
  expect(ready()).toEqual([['book_closed', 20]]);
});

test('a confirmation takes its own event out of the store, and no other', () => {
  const player = withOpenBook();
  highlight(player, '/a');
  player.tell('eventDone', { event: readyEvents(player)[0] });
  expect(player.events).toEqual(['highlight /a']);
});

test('a reader that has no book open closes none', () => {
  const player = new Player();
  player.tell('left', { reader: 'kindle' });
  open(player, '/a');
  player.tell('left', { reader: 'koreader' });
  expect(player.events).toEqual(['book_opened /a']);
});

test('a book that is closed before any data has come is named by its file alone', () => {
  const player = new Player();
  open(player, '/a.pdf');
  open(player, '/b.pdf');
  expect(player.state.events[1].occurrence).toEqual({
    ...{ event_type: 'book_closed', reader: 'kindle', seconds: 0 },
    names: { title: 'a', file: 'a.pdf' },
  });
});

test('the last book is the one opened last, in whatever order the data comes', () => {
  const player = new Player();
  for (const path of ['/a', '/b']) {
    open(player, path);
    player.tell('left', { reader: 'kindle' });
  }
  describe(player, '/a');
  expect(player.state.lastBook).toBeUndefined();
  describe(player, '/b');
  describe(player, '/a');
  describe(player, '/b', { progress: 50 });
  expect(player.state.lastBook).toMatchObject({ path: '/b', progress: 50 });
});

test("Amazon's late data does not replace that of KOReader, which has opened the same file since", () => {
  const player = withOpenBook();
  open(player, '/a', 'koreader');
  describe(player, '/a', { reader: 'koreader', progress: 30 });
  describe(player, '/a', { progress: 20 });
  for (const book of [player.state.lastBook, player.state.open.book])
    expect(book).toMatchObject({ reader: 'koreader', progress: 30 });
});

test('what turns out to be no book leaves no trace, and the book before it keeps all', () => {
  const player = withOpenBook();
  open(player, '/script');
  player.tell('notABook', { path: '/script' });
  player.tell('left', { reader: 'kindle' });
  const { books, lastBook } = player.state;
  expect([player.events, books.map(({ id }) => id), lastBook.path]).toEqual([
    ['book_opened /a', 'book_closed /a'],
    [bookIdOf('/a')],
    '/a',
  ]);
});

test('learning that a file is no book blanks its topics, and leaves another book open', () => {
  const player = new Player();
  player.tell('notABook', { path: '/unknown' });
  open(player, '/script');
  describe(player, '/script');
  open(player, '/a');
  player.tell('notABook', { path: '/script' });
  expect([player.state.lastBook, player.state.open.book.path]).toEqual([null, '/a']);
});

test("read marks are looked for in the 20 newest of Amazon's books that can still be finished", () => {
  const player = new Player();
  const paths = Array.from({ length: 21 }, (_, number) => `/${number}`);
  for (const path of paths) describe(player, path);
  describe(player, '/5');
  describe(player, '/sample', { sample: true });
  describe(player, '/koreader', { reader: 'koreader', readState: undefined });
  describe(player, '/20', { progress: 100 });
  expect(player.state.unfinishedPaths).toEqual([...paths.slice(1, 5), ...paths.slice(6, 20), '/5']);
});

test.for([
  [9999, 0],
  [10_000, 1],
])('a mark as read that comes %d ms into an open book finishes it %d times', ([ms, count]) => {
  const player = withOpenBook();
  player.read(ms);
  describe(player, '/a', { readState: 1 });
  expect(player.state.booksFinished).toBe(count);
});

test('the last 20 finished books are listed with their dates, and a mark in KOReader names that reader', () => {
  const player = new Player();
  for (let number = 1; number <= 21; number++)
    player.tell('markedFinished', { book: { path: `/${number}`, authors: [] } });
  const { finished, books_finished } = player.published;
  expect([books_finished, finished.length, finished[0]]).toEqual([
    21,
    20,
    { date: '2030-01-01', title: '2', seconds: 0 },
  ]);
  expect(player.state.events[0].occurrence).toMatchObject({
    event_type: 'book_finished',
    reader: 'koreader',
  });
});

test('an ignored book leaves the finished list and stays in the count', () => {
  const player = new Player();
  for (const path of ['/a', '/b']) player.tell('markedFinished', { book: { path, authors: [] } });
  const log = JSON.parse(readingLogOf(totalsOf(player.state), undefined, { ...SETTINGS, ignore: ['a'] }));
  expect([log.books_finished, log.finished.map(({ title }) => title)]).toEqual([2, ['b']]);
});

test.for([
  [{}, ['book_opened /a', 'highlight /a'], { size: 7 }],
  [{ highlights: false }, ['book_opened /a'], undefined],
  [{ details: false }, ['book_opened /a'], undefined],
  [{ ignore: ['a'] }, [], { size: 7 }],
])('the settings %j leave the events %j, and the place %j in the clippings', ([changes, events, place]) => {
  const player = withOpenBook();
  highlight(player, '/a');
  player.tell('positioned', { positions: { clippings: { size: 7 } } });
  const forbidden = player.configure(changes);
  expect([player.events, forbidden.length, player.state.positions.clippings]).toEqual([
    events,
    2 - events.length,
    place,
  ]);
});

test("a touch in KOReader does not show that Amazon's reader reports touches", () => {
  const player = withOpenBook();
  player.configure({ idleMinutes: 1 });
  player.tell('touched', { reader: 'koreader' });
  player.read(10 * MINUTE);
  open(player, '/b', 'koreader');
  player.read(10 * MINUTE);
  expect(player.state.books.map(({ ms }) => ms / MINUTE)).toEqual([10, 1]);
});

test('time after the idle limit takes nothing away', () => {
  const player = withOpenBook();
  player.configure({ idleMinutes: 1 });
  player.tell('touched', { reader: 'kindle' });
  player.tell('reading', { on: true });
  for (let step = 0; step < 3; step++) player.move(2 * MINUTE);
  expect(player.state.totalMs).toBe(MINUTE);
});
