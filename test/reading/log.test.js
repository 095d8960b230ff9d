// The reading log by itself: its limits, its calendar and its clock, over years.
import { expect, test } from 'vitest';
import { bookIdOf, MAX_BOOKS } from '../../src/reading/log-state.ts';
import { DAY, MINUTE, NOON, Player } from './log-player.js';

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
])('a clock that jumps %s (%d ms, with a restart: %j) files under %s', ([, jump, restart, date]) => {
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

test('the stored events are the newest 200, and each may be 30 days old', () => {
  const player = new Player();
  for (let page = 1; page <= 201; page++) player.tell('highlighted', { path: '/a', passage: { page } });
  expect([player.log.trimEvents(), player.state.events[0].occurrence.names.page]).toEqual([1, 2]);
  player.move(0, 30 * DAY);
  player.tell('highlighted', { path: '/b', passage: {} });
  expect(player.log.trimEvents()).toBe(1);
  player.move(1);
  expect([player.log.trimEvents(), player.events]).toEqual([199, ['highlight /b']]);
});

test.for([
  ['later', 3 * DAY, 3 * DAY],
  ['a little earlier', -MINUTE, 0],
])('a restart after which the clock is %s (%d ms) adds %d ms to the age of an event', ([, jump, age]) => {
  const player = new Player();
  player.restart(jump);
  player.move(0, 0, DAY);
  expect(player.state.clock.elapsedMs).toBe(age);
});

test('days that are read out of order, as after a flight to the west, still make one streak', () => {
  const player = new Player();
  player.read(MINUTE);
  player.move(0, 0, -DAY);
  player.read(MINUTE);
  expect(Object.keys(player.published.days)).toEqual(['2029-12-31', '2030-01-01']);
  expect(player.published).toMatchObject({ streak: 2, last_day: '2030-01-01' });
});

test('a day is listed from its first whole second, and counts for the streak from its first minute', () => {
  const player = new Player();
  for (const ms of [MINUTE, 999, 1000]) player.day(ms);
  expect(player.published.days).toEqual({ '2030-01-01': 60, '2030-01-03': 1 });
  expect(player.published).toMatchObject({ streak: 1, last_day: '2030-01-01' });
});

test('only 62 days are stored', () => {
  const player = new Player();
  for (let day = 0; day < 64; day++) player.day(MINUTE);
  expect([Object.keys(player.state.days.ms).length, player.published.streak]).toEqual([62, 64]);
});

test('a clock that proves to have been ahead loses only the days that have not come yet', () => {
  const player = new Player();
  for (const days of [14, 16, 0]) {
    player.read(MINUTE);
    player.move(0, days * DAY);
  }
  player.move(0, 0, -30 * DAY);
  player.move(0, 14 * DAY);
  expect(player.state.days.ms).toEqual({ '2030-01-01': MINUTE, '2030-01-15': MINUTE });
});

test('a clock that is wrong for a moment loses no day, even if it comes back a little earlier', () => {
  const player = new Player();
  player.read(MINUTE);
  player.move(0, 0, -NOON);
  player.move(0, 0, NOON - 0.75 * DAY);
  expect(player.published.days).toEqual({ '2030-01-01': 60 });
});

test('under a doubted clock, the 125 hours that can wait may come in pieces of any size', () => {
  const player = new Player(0);
  for (let minute = 0; minute < 600; minute++) player.read(MINUTE);
  player.move(0, 0, NOON);
  expect(player.published.days).toEqual({ '2030-01-01': 36_000 });
});

test('time that ends in idleness before midnight belongs to the day before', () => {
  const player = new Player(Date.UTC(2030, 0, 1, 23, 50));
  player.configure({ idleMinutes: 5 });
  player.tell('touched', { reader: 'kindle' });
  player.read(60 * MINUTE);
  expect(player.published.days).toEqual({ '2030-01-01': 300 });
});

test('a new log has no day, no streak and no book', () => {
  expect(new Player().published).toEqual({ days: {}, streak: 0, books_finished: 0, finished: [] });
});
