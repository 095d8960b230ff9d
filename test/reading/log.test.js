// The reading log by itself: its limits, its calendar and its clock, over years.
import { expect, test } from 'vitest';
import { ReadingLog } from '../../src/reading/log.ts';
import { bookIdOf, emptyState, MAX_BOOKS } from '../../src/reading/log-state.ts';
import { readingLogOf, totalsOf } from '../../src/reading/totals.ts';
import { bestTime } from '../../src/reading/wall-clock.ts';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const NOON = Date.UTC(2030, 0, 1, 12);
const SETTINGS = { details: true, highlights: true, idleMinutes: 0, ignore: [] };

class Player {
  now = { awakeMs: 0, runningMs: 0, unixMs: NOON };

  constructor(unixMs = NOON) {
    this.now.unixMs = unixMs;
    this.log = new ReadingLog(emptyState(), SETTINGS, () => 0, this.now);
  }

  get state() {
    return this.log.state;
  }

  get published() {
    const best = bestTime(this.state.clock);
    return JSON.parse(
      readingLogOf(totalsOf(this.state), best && new Date(best).toISOString().slice(0, 10), SETTINGS),
    );
  }

  tell(type, more) {
    this.log.apply({ type, ...more }, this.now);
  }

  move(awake, asleep = 0, jump = 0) {
    const { awakeMs, runningMs, unixMs } = this.now;
    this.now = {
      awakeMs: awakeMs + awake,
      runningMs: runningMs + awake + asleep,
      unixMs: unixMs + awake + asleep + jump,
    };
    this.tell('tick');
  }

  read(ms) {
    this.tell('reading', { on: true });
    this.move(ms);
    this.tell('reading', { on: false });
  }

  /** Reads, and sleeps until the same time on the next day. */
  day(ms) {
    this.read(ms);
    this.move(0, DAY - ms);
  }

  restart(wallClockMs) {
    this.now = { awakeMs: 0, runningMs: 0, unixMs: this.now.unixMs + wallClockMs };
    this.log = new ReadingLog(JSON.parse(JSON.stringify(this.state)), SETTINGS, () => 0, this.now);
  }

  /** Opens a book in Amazon's reader, and leaves it after a minute at `progress`. */
  book(path, progress) {
    const book = { reader: 'kindle', path, title: 'A title', authors: ['An author'], readState: 0 };
    this.tell('opened', { reader: 'kindle', path, beforeStart: false });
    this.tell('described', { book: { ...book, progress: 1 } });
    this.read(MINUTE);
    this.tell('left', { reader: 'kindle' });
    this.tell('described', { book: { ...book, progress } });
    this.tell('settled', { path });
    for (const event of this.log.numberEvents(() => ({ run: 'r', seq: 1 })))
      this.tell('eventDone', { event });
  }
}

test('ten times the stated number of books does not grow the state, and the newest are the ones kept', () => {
  const player = new Player();
  const pathOf = (number) => `/mnt/us/${10_000 + number}`;
  const sizeAfter = (from, to) => {
    for (let number = from; number < to; number++) {
      player.book(pathOf(number), number % 2 ? 100 : 50);
      player.move(0, DAY / 4);
    }
    return JSON.stringify(player.state).length;
  };
  const full = sizeAfter(0, MAX_BOOKS);
  // Only the totals have more digits.
  expect(sizeAfter(MAX_BOOKS, 10 * MAX_BOOKS) - full).toBeLessThan(10);
  const { books, unfinishedPaths } = player.state;
  expect([books.length, books[0].id, books.at(-1).id]).toEqual([
    500,
    bookIdOf(pathOf(4500)),
    bookIdOf(pathOf(4999)),
  ]);
  // The last book had the twentieth place until it was finished.
  expect([unfinishedPaths.length, unfinishedPaths[0]]).toEqual([19, pathOf(4962)]);
  const { finished, books_finished } = player.published;
  expect([finished.length, finished.at(-1).date, books_finished]).toEqual([20, '2033-06-07', 2500]);
});

test('the streak outlasts the 62 days that are listed, and a day under a minute ends it', () => {
  const player = new Player();
  player.day(MINUTE);
  player.day(0);
  for (let day = 0; day < 400; day++) player.day(MINUTE);
  player.read(MINUTE - 1);
  const { days, streak, last_day } = player.published;
  expect([streak, last_day, Object.keys(days).length]).toEqual([400, '2031-02-06', 62]);
  expect([days['2030-12-08'], days['2031-02-07']]).toEqual([60, 59]);

  player.move(0, DAY);
  player.read(MINUTE);
  expect(player.published).toMatchObject({ streak: 1, last_day: '2031-02-08' });
  player.move(0, 61 * DAY);
  player.read(999);
  expect(player.published.days).toEqual({ '2031-02-08': 60 });
  player.move(0, DAY);
  expect(player.published).toEqual({
    days: {},
    streak: 1,
    last_day: '2031-02-08',
    books_finished: 0,
    finished: [],
  });
});

test.for([
  ['a day back', -DAY, false, '2029-12-31'],
  ['more than a day back', -DAY - 1, false, undefined],
  ['31 days ahead', 31 * DAY, false, '2030-02-01'],
  ['more than that', 31 * DAY + 1, false, undefined],
  ['397 days ahead, over a restart', 397 * DAY, true, '2031-02-02'],
  ['more than that, over a restart', 398 * DAY, true, undefined],
  ['two days back, over a restart', -2 * DAY, true, undefined],
])('a clock that jumps %s files under %4$s', ([, jump, restart, date]) => {
  const player = new Player();
  if (restart) player.restart(jump);
  else player.move(0, 0, jump);
  player.read(MINUTE);
  expect([Object.keys(player.published.days), player.state.totalMs]).toEqual([date ? [date] : [], MINUTE]);
});

test('the allowance for a restart holds only for that restart', () => {
  const player = new Player();
  player.restart(DAY);
  player.move(0, 0, 100 * DAY);
  player.read(MINUTE);
  expect(player.published.days).toEqual({});
});

test.for([
  [Date.UTC(2025, 11, 31, 12), []],
  [Date.UTC(2026, 0, 1), ['2026-01-01']],
  [Date.UTC(2040, 0, 1), ['2040-01-01']],
  [Date.UTC(2099, 0, 1), []],
])('at the very first start, the time %d gives the days %j', ([unixMs, dates]) => {
  const player = new Player(unixMs);
  player.read(MINUTE);
  expect(Object.keys(player.published.days)).toEqual(dates);
});

test('a doubted clock that runs on for two weeks is believed, over restarts too, and the days ahead of it go', () => {
  const player = new Player();
  player.day(MINUTE);
  player.move(0, 0, -100 * DAY);
  player.book('/a', 100);
  for (let day = 0; day < 13; day++) {
    player.day(MINUTE);
    player.restart(1000);
  }
  expect(player.published).toMatchObject({ streak: 1, last_day: '2030-01-01' });
  player.day(MINUTE);
  const { days, streak, finished } = player.published;
  expect([Object.keys(days).length, days['2029-09-24'], streak, finished[0].date]).toEqual([
    14,
    120,
    14,
    '2029-09-24',
  ]);
});

test('a clock far ahead is believed in the end, and the earlier days stay', () => {
  const player = new Player();
  player.read(MINUTE);
  player.restart(1000 * DAY);
  for (let day = 0; day < 14; day++) player.day(MINUTE);
  expect([player.published.streak, player.state.days.ms['2030-01-01']]).toEqual([14, MINUTE]);
});

test('a clock in 1970 is never believed, and what waits for a date has a limit', () => {
  const player = new Player(0);
  for (let day = 0; day < 30; day++) player.day(10 * 60 * MINUTE);
  expect([player.published.days, player.state.undated.length]).toEqual([{}, 500]);
  player.move(0, 0, NOON - 12 * 60 * MINUTE);
  expect(Object.values(player.published.days)).toEqual([18_000, ...Array(12).fill(36_000)]);
});

test('a doubted clock that jumps to another wrong time still gives the right dates in the end', () => {
  const player = new Player();
  player.move(0, 0, -NOON);
  player.book('/a', 100);
  player.move(0, DAY, 1000 * DAY);
  player.read(MINUTE);
  player.move(0, DAY, NOON - 1000 * DAY);
  expect(player.published.days).toEqual({ '2030-01-01': 60, '2030-01-02': 60 });
  expect(player.published.finished[0].date).toBe('2030-01-01');
});

test.for([
  ['is right', NOON],
  ['has started over', -MINUTE],
  ['is wrong in another way', 40 * DAY],
])(
  'where the clock %s after a restart, time read under a wrong one stays in the total and gets no date',
  ([, jump]) => {
    const player = new Player(0);
    player.book('/a', 100);
    player.restart(jump);
    player.move(0, 0, NOON - jump);
    expect([player.published.days, player.state.totalMs]).toEqual([{}, MINUTE]);
    expect(player.published.finished).toEqual([{ title: 'A title', authors: ['An author'], seconds: 60 }]);
  },
);

test('stored events keep to 256 kB, and the newest stay', () => {
  const player = new Player();
  for (let number = 0; number < 100; number++)
    player.tell('highlighted', {
      reader: 'koreader',
      path: '/a',
      passage: { page: number, text: 'é'.repeat(2000) },
    });
  expect([player.log.trimEvents(), player.state.events[0].occurrence.names.page]).toEqual([36, 36]);
});
