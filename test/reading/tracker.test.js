// When the reading log is written, and what is published when.
import { expect, test } from 'vitest';
import { READER_APP } from '../../src/lipc/catalogue.ts';
import { emmaAt } from './library-world.js';
import { DAY, MINUTE, NOON } from './log-player.js';
import { LOG_FILE, readingRig } from './rig.js';

const storedEvents = ({ disk }) => disk.json(LOG_FILE).log.events.length;
const BOOK_TOPICS = ['FILE', 'TITLE', 'AUTHOR', 'PROGRESS', 'INFO', 'COVER'].map((name) => `BOOK_${name}`);

test('time in suspend is not reading, even if the screen was never reported off', async () => {
  const { state, open, pass, goHome } = await readingRig();
  await open('/a', MINUTE);
  state.clock.slept(3600);
  await pass(MINUTE + 10);
  await goHome();
  expect(state.get('READING_TIME')).toBe('120');
});

test('a day without reading writes nothing and leaves no timer', async () => {
  const rig = await readingRig();
  await rig.screen(false);
  await rig.nearlySuspend();
  rig.configure({});
  await rig.pass(0);
  expect([rig.disk.writes, rig.clock.timers.size]).toEqual([[], 0]);
});

test('confirmations share one write, half a second after the first', async () => {
  const rig = await readingRig();
  await rig.open('/a');
  await rig.goHome();
  for (const event of rig.sent) {
    event.onDone();
    await rig.pass(240);
  }
  expect(storedEvents(rig)).toBe(2);
  await rig.pass(20);
  expect([storedEvents(rig), rig.clock.timers.size]).toEqual([0, 0]);
});

test('while reading, a confirmation waits for the write that comes every five minutes', async () => {
  const rig = await readingRig();
  await rig.open('/a');
  rig.sent[0].onDone();
  await rig.pass(5 * MINUTE - 100);
  expect(storedEvents(rig)).toBe(1);
  await rig.pass(100);
  expect([storedEvents(rig), rig.state.get('READING_TIME')]).toEqual([0, '300']);
});

test('reading that goes on at once does not put off the write that its end has asked for', async () => {
  const { open, screen, state } = await readingRig();
  await open('/a', MINUTE + 10);
  await screen(false, 10);
  await screen(true, 100);
  expect(state.get('READING_TIME')).toBe('60');
});

test('the stop counts up to its own moment, draws the chart, and leaves nothing running', async () => {
  const rig = await readingRig();
  const { reading, state, clock, published, koreader, database } = rig;
  await rig.open('/earlier');
  await rig.open('/a', MINUTE + 10);
  await rig.screen(false, 0);
  await rig.screen(true, 0);
  await reading.stop();
  expect([state.get('READING_TIME'), rig.values('READING_CHART').length]).toEqual(['60', 2]);
  expect([clock.timers.size, koreader.isStopped]).toEqual([0, true]);

  const before = [rig.events(), database.asked.length];
  rig.sent[0].onDone();
  koreader.write({ book: emmaAt(1) });
  published.length = 0;
  rig.announce('file:///b');
  await rig.screen(false, 0);
  expect([clock.timers.size, published]).toEqual([0, [['SCREEN_STATE', '0']]]);
  await rig.pass(MINUTE);
  await reading.close();
  expect([rig.events(), database.asked.length]).toEqual(before);
  expect(rig.disk.json(LOG_FILE).log).toMatchObject({ totalMs: 60_015, open: { book: { path: '/a' } } });
});

test('what the settings forbid at the start is taken off the flash at once', async () => {
  const first = await readingRig();
  await first.open('/a');
  await first.goHome();
  const second = await readingRig({ disk: first.disk, app: null, settings: { details: false } });
  expect(second.disk.json(LOG_FILE).log.events.map(({ occurrence }) => occurrence.names)).toEqual([
    undefined,
    undefined,
  ]);
});

test.for([
  [30 * DAY - MINUTE, 2, []],
  [30 * DAY + MINUTE, 0, [expect.stringMatching(/ warn Dropped 2 stored event/)]],
])('after a stop of %d ms, %d stored events are sent with their age', async ([ms, count, lines]) => {
  const first = await readingRig();
  await first.pass(10_000);
  await first.open('/a');
  await first.goHome();
  const second = await readingRig({ disk: first.disk, unixMs: NOON + ms });
  expect([second.sent.map(({ ageMs }) => Math.round((ms - ageMs) / 1000)), second.lines]).toEqual([
    Array(count).fill(10),
    lines,
  ]);
});

test('events that were dropped at a start are gone from the flash, and are reported once', async () => {
  const first = await readingRig();
  await first.open('/a');
  await first.goHome();
  const start = () => readingRig({ disk: first.disk, app: null, unixMs: NOON + 31 * DAY });
  expect([(await start()).lines.length, storedEvents(first), (await start()).lines]).toEqual([1, 0, []]);
});

test('a highlight that waits for the broker is withdrawn when highlights are switched off', async () => {
  const { koreader, configure, events, pass } = await readingRig();
  koreader.write({ highlights: [{ number: 1, path: '/a', text: 'Said' }] });
  await pass(10);
  expect(events()).toEqual(['highlight a']);
  configure({ highlights: false });
  expect(events()).toEqual([]);
});

test.for([
  [{}, []],
  [{ details: false }, ['READING_LOG']],
  [{ ignore: ['a'] }, ['READING_LOG']],
  [{ ignore: ['b'] }, BOOK_TOPICS],
  [{ ignore: ['a', 'b'] }, ['READING_LOG', ...BOOK_TOPICS]],
])('the settings %j keep the older values of %j from being sent', async ([changes, topics]) => {
  const { koreader, configure, onlyNewest, pass } = await readingRig();
  koreader.write({ book: emmaAt(1, { path: '/b' }), marked: [{ number: 1, path: '/a', authors: [] }] });
  await pass(10);
  configure(changes);
  expect(onlyNewest).toEqual(topics);
});

test('new settings draw no chart in the middle of reading', async () => {
  const { open, configure, values, pass } = await readingRig();
  await open('/a', 6 * MINUTE);
  configure({});
  await pass(10);
  expect(values('READING_CHART')).toHaveLength(1);
});

test('with a clock that has never been right there is a total, but no chart', async () => {
  const { values } = await readingRig({ unixMs: 0 });
  expect([values('READING_TIME'), values('READING_CHART')]).toEqual([['0'], []]);
});

test('the config is read at each opening and at no other time, and nothing is named meanwhile', async () => {
  const reloads = [];
  const reloadConfig = () => new Promise((resolve) => reloads.push(resolve));
  const rig = await readingRig({ app: READER_APP, context: 'file:///a', parts: { reloadConfig } });
  await rig.goHome();
  expect(reloads).toHaveLength(0);
  await rig.open('/b');
  await rig.nearlySuspend();
  expect([reloads.length, rig.values('BOOK_FILE'), rig.events()]).toEqual([1, ['a'], ['book_closed a']]);
  reloads[0]();
  await rig.pass(0);
  expect([rig.values('BOOK_FILE'), rig.events().at(-1)]).toEqual([['a', 'b'], 'book_opened b']);
});

test('READING is not set until a reader is known', async () => {
  const { values, screen } = await readingRig({ app: null });
  await screen(false);
  expect(values('READING')).toEqual([]);
});

test('READING ends in drive mode, and goes on after it', async () => {
  const { state, open, values } = await readingRig();
  await open('/a');
  for (const on of [true, false]) {
    state.driveMode = on;
    state.emit('driveMode', on);
  }
  expect(values('READING')).toEqual(['0', '1', '0', '1']);
});

test("a book's late write does not bring its cover back over that of the next book", async () => {
  const { database, covers, open, values } = await readingRig();
  for (const name of 'ab') {
    database.rows[`/${name}`] = { thumbnail: name };
    covers.files[name] = Buffer.from(name);
  }
  await open('/a');
  await open('/b', 6 * MINUTE);
  expect([values('BOOK_COVER'), covers.asked]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
  ]);
});
