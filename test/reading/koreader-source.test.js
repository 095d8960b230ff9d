// How KOReader's reports become facts, in unusual orders of events.
import { expect, test } from 'vitest';
import { emmaAt } from './library-world.js';
import { MINUTE } from './log-player.js';
import { LOG_FILE, readingRig } from './rig.js';

const at = (path, page, more) => emmaAt(page, { path, ...more });
const mark = (number, path) => ({ number, path, authors: [] });
const progressOf = (sent, type) =>
  sent.find(({ occurrence }) => occurrence.event_type === type).occurrence.progress;

test('a book that follows another with no report between them closes it, at its last page', async () => {
  const { koreader, events, sent } = await readingRig();
  koreader.write({ book: at('/a', 1) });
  koreader.write({ book: at('/b', 1), closed: at('/a', 50) });
  expect([events(), progressOf(sent, 'book_closed')]).toEqual([
    ['book_opened a', 'book_closed a', 'book_opened b'],
    25,
  ]);
});

test('a new KOReader with the same book is a new opening, and its closed book says nothing of the earlier one', async () => {
  const { koreader, events, sent } = await readingRig();
  koreader.write({ book: at('/a', 2) });
  koreader.write({ run: 'second', book: at('/a', 2), closed: at('/a', 200) });
  expect([events(), progressOf(sent, 'book_closed')]).toEqual([
    ['book_opened a', 'book_closed a', 'book_opened a'],
    1,
  ]);
});

test.for([
  ['still has the book open', { book: at('/a', 100) }, []],
  ['has closed it', { closed: at('/a', 100) }, [50]],
  ['has closed another since', { closed: at('/b', 100) }, [1]],
  ['has ended', undefined, [1]],
])('if KOReader %s at a start, book_closed has the last page that is known', async ([, report, progress]) => {
  const first = await readingRig();
  first.koreader.write({ book: at('/a', 2) });
  const { sent } = await first.restart({ report });
  expect(sent.map(({ occurrence }) => occurrence.progress)).toEqual(progress);
});

test('a book that stays open over a restart is shown at its present page, and never at the stored one', async () => {
  const first = await readingRig();
  first.koreader.write({ book: at('/a', 2) });
  const { values } = await first.restart({ report: { book: at('/a', 100) } });
  expect(values('BOOK_PROGRESS')).toEqual(['50']);
});

test('a page that was held back is stored at the stop', async () => {
  const { koreader, reading, disk, clock } = await readingRig();
  for (const page of [1, 2]) koreader.write({ book: at('/a', page) });
  await reading.stop();
  expect([disk.json(LOG_FILE).log.lastBook.page, clock.timers.size]).toEqual([2, 0]);
});

test('turning past the end is told at once, and the pages after it wait again', async () => {
  const { koreader, events, state } = await readingRig();
  koreader.write({ book: at('/a', 199) });
  koreader.write({ book: at('/a', 200, { finished: true }) });
  koreader.write({ book: at('/a', 198, { finished: true }) });
  expect([events().at(-1), state.book.page]).toEqual(['book_finished a', 200]);
});

test('a report that says nothing new does not hold the next page back', async () => {
  const { koreader, pass, state } = await readingRig();
  koreader.write({ book: at('/a', 1) });
  await pass(6000);
  koreader.write({ book: at('/a', 1), inputs: 1 });
  koreader.write({ book: at('/a', 2), inputs: 1 });
  expect(state.book.page).toBe(2);
});

test('a mark has the page that was held back, and a highlight does not hurry the page', async () => {
  const { koreader, sent, state } = await readingRig();
  koreader.write({ book: at('/a', 2) });
  koreader.write({ book: at('/a', 100), highlights: [{ number: 1, path: '/a', text: 'Said' }] });
  expect(state.book.page).toBe(2);
  koreader.write({ book: at('/a', 100), marked: [mark(1, '/a')] });
  expect(progressOf(sent, 'book_finished')).toBe(50);
});

test('a highlight and a mark in one report both count', async () => {
  const { koreader, sent } = await readingRig({ report: {} });
  koreader.write({ highlights: [{ number: 1, path: '/a.epub', text: 'Said' }], marked: [mark(1, '/b')] });
  expect(sent.map(({ occurrence }) => occurrence)).toEqual([
    { event_type: 'highlight', reader: 'koreader', names: { title: 'a', file: 'a.epub', text: 'Said' } },
    { event_type: 'book_finished', reader: 'koreader', names: { title: 'b', file: 'b' } },
  ]);
});

test('old marks in the report do not finish a book that is being read again', async () => {
  const { koreader, pass, events } = await readingRig();
  const marked = [mark(1, '/b'), mark(2, '/c'), mark(3, '/a')];
  for (const page of [190, 2, 4, 6]) {
    koreader.write({ book: at('/a', page), marked });
    await pass(3 * MINUTE);
  }
  expect(events().filter((event) => event === 'book_finished a')).toHaveLength(1);
});

test('what an unknown KOReader had marked before the start brings no event, and a later mark does', async () => {
  const { koreader, events } = await readingRig({ report: { marked: [mark(1, '/a')] } });
  koreader.write({ marked: [mark(1, '/a'), mark(2, '/b')] });
  expect(events()).toEqual(['book_finished b']);
});

test('KOReader in its file browser writes nothing, and is looked for only while the screen is on', async () => {
  const { koreader, disk, pass, screen, clock, state } = await readingRig();
  koreader.write({});
  await screen(false);
  expect([disk.writes, clock.timers.size]).toEqual([[], 0]);
  await screen(true, 0);
  koreader.report = undefined;
  await pass(10_000);
  expect([state.koreaderRuns, clock.timers.size]).toEqual([false, 0]);
});
