// The files of the reading log, and what is made of each state in which they can be found.
import { expect, test } from 'vitest';
import { Log } from '../../src/common/log.ts';
import { ReadingLogFiles } from '../../src/reading/log-files.ts';
import { emptyState } from '../../src/reading/log-state.ts';
import { FakeDisk } from '../support/fake-disk.js';

const [LOG, SUMMARY, OUTDATED] = ['-log.json', '.json', '-log.outdated'].map((end) => `/s/reading${end}`);
const BOOK = { reader: 'kindle', path: '/a.azw3', title: 'A', authors: ['Ann'] };

const filesOn = (disk, folder = '/s') => new ReadingLogFiles(folder, new Log(() => {}), disk.connect());
const putSummary = (disk, fields) =>
  disk.put(SUMMARY, JSON.stringify({ format: 1, seconds: 60, finished: [], ...fields }));

function loadSummary(fields) {
  const disk = new FakeDisk();
  putSummary(disk, fields);
  return { state: filesOn(disk).load(), isKeptAsBad: disk.files.has(`${SUMMARY}.bad`) };
}

/** A disk on which each of these changes to an empty log has been written. */
async function diskWith(...changes) {
  const disk = new FakeDisk();
  const files = filesOn(disk);
  for (const change of changes) await files.write({ ...emptyState(), ...change });
  return disk;
}

test.for([{ seconds: -1 }, { seconds: 1.5 }, { seconds: '60' }, { finished: 'abc' }])(
  'a reading.json with %j is damaged',
  (fields) => {
    expect(loadSummary(fields)).toEqual({ state: emptyState(), isKeptAsBad: true });
  },
);

test('a reading.json with no time yet is whole', () => {
  expect(loadSummary({ seconds: 0 }).isKeptAsBad).toBe(false);
});

test.for([
  [BOOK, BOOK],
  [
    { ...BOOK, title: undefined },
    { ...BOOK, title: undefined },
  ],
  [{ ...BOOK, path: '/My Clippings.txt' }, null],
  [undefined, undefined],
  ...[{ path: 1 }, { title: 1 }, { authors: 'Ann' }, { authors: [1] }].map((wrong) => [
    { ...BOOK, ...wrong },
    undefined,
  ]),
])('the book %j of a reading.json becomes %j, and the total is kept', ([book, lastBook]) => {
  const { state } = loadSummary({ book });
  expect([state.lastBook, state.totalMs]).toEqual([lastBook, 60_000]);
});

test('of the finished books in a reading.json, the newest 500 valid ones are taken', () => {
  const ids = Array.from({ length: 501 }, (_, number) => `id${number}`);
  expect(loadSummary({ finished: [...ids, 7] }).state.books.map(({ id }) => id)).toEqual(ids.slice(1));
});

test('a book that release 0.2.0 has finished in the meantime keeps its time', async () => {
  const disk = await diskWith({ books: ['a', 'b'].map((id) => ({ id, ms: 5 })) });
  putSummary(disk, { finished: ['b', 'c'] });
  const { books } = filesOn(disk).load();
  expect(books.map(({ id, ms, finished }) => [id, ms, finished])).toEqual([
    ['a', 5, undefined],
    ['b', 5, true],
    ['c', 0, true],
  ]);
});

test('reading.json lists only finished books, and is written only when it changes', async () => {
  const books = [
    { id: 'a', ms: 0 },
    { id: 'b', ms: 0, finished: true },
  ];
  const disk = await diskWith({ books }, { books, totalMs: 999 });
  expect(disk.json(SUMMARY)).toEqual({ format: 1, seconds: 0, finished: ['b'] });
  expect(disk.writes).toEqual([`${LOG}.new`, `${SUMMARY}.new`, `${LOG}.new`]);
});

test.for([LOG, SUMMARY])('a write is not reported as done if %s could not be written', async (path) => {
  const disk = new FakeDisk();
  const real = disk.connect();
  const write = (to, text) => (to === `${path}.new` ? Promise.reject(new Error()) : real.write(to, text));
  const files = new ReadingLogFiles('/s', new Log(() => {}), { ...real, write });
  expect(await files.write(emptyState())).toBe(false);
});

const IN_THE_MIDDLE = {
  open: { book: BOOK, ms: 1 },
  positions: { clippings: { size: 1 } },
  events: [{ id: { seq: 1 } }, { path: '/not sent yet' }],
};
const WITHOUT_REPEATS = { open: undefined, positions: {}, events: [{ id: { seq: 1 } }] };

function pendingOn(disk) {
  const { open, positions, events } = filesOn(disk).load();
  return { open, positions, events };
}

test('a log that is marked as outdated keeps only the events that have an id, until the next write', async () => {
  const disk = await diskWith(IN_THE_MIDDLE);
  expect([pendingOn(disk), disk.files.has(OUTDATED)]).toEqual([IN_THE_MIDDLE, false]);
  await filesOn(disk).markOutdated();
  disk.cutPower();
  expect(pendingOn(disk)).toEqual(WITHOUT_REPEATS);

  const files = filesOn(disk);
  await files.write({ ...files.load(), ...IN_THE_MIDDLE });
  disk.cutPower();
  expect(pendingOn(disk)).toEqual(IN_THE_MIDDLE);
});

test('the log that stands in for a damaged one counts as outdated at later starts too', async () => {
  const disk = await diskWith(IN_THE_MIDDLE, {});
  disk.put(LOG, '{');
  expect([pendingOn(disk), pendingOn(disk)]).toEqual([WITHOUT_REPEATS, WITHOUT_REPEATS]);
});

test('without a state folder, all succeeds and nothing is written', async () => {
  const disk = new FakeDisk();
  const files = new ReadingLogFiles(undefined, new Log(() => {}), disk.connect());
  expect(files.load()).toEqual(emptyState());
  await files.markOutdated();
  expect([await files.write(emptyState()), disk.writes]).toEqual([true, []]);
});
