// What counts as reading time, and on which day, through the whole daemon in virtual time.
import { expect, test } from 'vitest';
import { settingsOf } from '../daemon/fake-world.js';
import { emmaAt, HOUR, libraryWorld, MINUTE, ONE, TWO } from './library-world.js';

const DAY = 24 * HOUR;
/** The count starts with READING, a few milliseconds after the opening. */
const minutes = (count) => count * MINUTE + 100;

async function sleepFor({ kindle, clock, pass }, ms) {
  kindle.sleep();
  await pass(5000);
  kindle.suspend();
  clock.wallOffset += ms;
  kindle.wake('cover', ms / 1000);
  await pass(1000);
}

test.for([
  ['', true, 10 * 60 + 5 * 60 + 60],
  ['idle_minutes = 20', true, 10 * 60 + 20 * 60 + 60],
  ['idle_minutes = 0', true, 71 * 60],
  ['', false, 71 * 60],
])(
  'with %j and touches reported: %j, a book left open for an hour gives %d s',
  async ([config, touches, seconds]) => {
    const { kindle, pass, retained, values } = await libraryWorld({
      settings: settingsOf(`[reading]\n${config}`),
    });
    kindle.openBook(ONE.file);
    for (const ms of [100, 5 * MINUTE, 5 * MINUTE, HOUR, MINUTE]) {
      await pass(ms);
      if (touches) kindle.readTo(11);
    }
    kindle.goHome();
    await pass(1000);
    expect([retained('READING_TIME'), values('READING')]).toEqual([String(seconds), ['0', '1', '0']]);
  },
);

test('that the Kindle reports touches is remembered over a restart', async () => {
  const first = await libraryWorld();
  await first.sitting(ONE.file, minutes(1));
  await first.stop();
  const { kindle, pass, retained } = await first.startAgain();
  kindle.openBook(ONE.file);
  await pass(HOUR);
  expect(retained('READING_TIME')).toBe('360');
});

test("in KOReader only its own input counts as a touch, not powerd's timer", async () => {
  const { koreader, kindle, pass, retained } = await libraryWorld();
  for (const report of [
    { book: emmaAt(1), inputs: 0 },
    { book: emmaAt(1), inputs: 1 },
    { book: emmaAt(2), inputs: 1 },
  ]) {
    koreader.write(report);
    for (let count = 0; count < 10; count++) {
      await pass(MINUTE);
      kindle.powerd.send('t1TimerReset');
      koreader.changed();
    }
  }
  koreader.write({});
  await pass(1000);
  expect(retained('READING_TIME')).toBe('900');
});

test('each book has its own seconds, and a page turn writes no flash', async () => {
  const world = await libraryWorld();
  const { koreader, disk, pass, json } = world;
  await world.sitting(ONE.file, minutes(3));
  await world.sitting(TWO.file, minutes(2));
  expect(json('BOOK_INFO').seconds).toBe(120);
  await world.sitting(ONE.file, minutes(1));
  expect(json('BOOK_INFO').seconds).toBe(240);

  koreader.write({ book: emmaAt(1) });
  await pass(1000);
  disk.writes.length = 0;
  for (let page = 2; page < 50; page++) {
    koreader.write({ book: emmaAt(page), inputs: page });
    await pass(6000);
  }
  expect([disk.writes, json('BOOK_INFO').page]).toEqual([[], 49]);
  await pass(MINUTE);
  expect([disk.writes.length, json('BOOK_INFO').seconds]).toEqual([2, 300]);
});

test('a week that is read offline lands on its own days, and its events arrive', async () => {
  const world = await libraryWorld();
  const { network, pass, json, retained, kindle } = world;
  network.mode = 'refused';
  for (const count of [10, 3, 0, 4, 1, 2, 0.5]) {
    if (count > 0) await world.sitting(ONE.file, minutes(count));
    await sleepFor(world, DAY);
  }
  network.mode = 'up';
  kindle.joinWifi();
  await pass(2 * MINUTE);
  expect(json('READING_LOG')).toEqual({
    days: {
      '2030-01-01': 600,
      '2030-01-02': 180,
      '2030-01-04': 240,
      '2030-01-05': 60,
      '2030-01-06': 120,
      '2030-01-07': 30,
    },
    ...{ streak: 3, last_day: '2030-01-06', books_finished: 0, finished: [] },
  });
  expect([retained('READING_TIME'), world.ofType('book_closed').length]).toEqual(['1230', 6]);
  expect(world.ofType('book_closed')[0].age_ms).toBeGreaterThan(7 * DAY);
});

test.for([
  ['', { '2030-01-01': 1200 }],
  ['time_zone = "Asia/Kathmandu"', { '2030-01-01': 298, '2030-01-02': 901 }],
])('with %j, twenty minutes from 18:10 UTC are filed as %j', async ([config, days]) => {
  const prepare = ({ clock }) => Object.assign(clock, { wallOffset: Date.UTC(2030, 0, 1, 18, 10) });
  const world = await libraryWorld({ prepare, settings: settingsOf(`[reading]\n${config}`) });
  await world.sitting(ONE.file, minutes(20));
  expect(world.json('READING_LOG').days).toEqual(days);
});

test("without a time_zone the days follow the Kindle's own zone, also after it has been changed", async () => {
  let offset = 0;
  const world = await libraryWorld({
    parts: {
      kindleZone: () =>
        (
          (fixed) => () =>
            fixed
        )(offset),
    },
  });
  await world.sitting(ONE.file, minutes(1));
  offset = -5 * HOUR;
  await world.sitting(ONE.file, minutes(2));
  expect(world.json('READING_LOG').days).toEqual({ '2029-12-31': 120, '2030-01-01': 60 });
});

test('the chart is sent at the start and when reading has ended, behind all else', async () => {
  const world = await libraryWorld();
  const { kindle, pass, values, network } = world;
  kindle.openBook(ONE.file);
  await world.read(minutes(17));
  expect(values('READING_CHART')).toEqual([expect.stringMatching(/^<svg/)]);
  kindle.sleep();
  await pass(1000);
  expect(network.received.at(-1)).toMatchObject({
    topic: 'KINDLE/READING_CHART',
    payload: expect.stringContaining('17'),
  });
  kindle.wake();
  await pass(100);
  kindle.sleep();
  await pass(1000);
  expect(values('READING_CHART')).toHaveLength(2);
});

test.for([
  ['1970', -60 * 365 * DAY],
  ['last week', -7 * DAY],
  ['next year', 365 * DAY],
])(
  'a clock that jumps to %s files nothing there, and the time gets its date when the clock is set',
  async ([, jump]) => {
    const world = await libraryWorld();
    const { clock, json, retained } = world;
    await world.sitting(ONE.file, minutes(1));
    clock.wallOffset += jump;
    await sleepFor(world, DAY);
    await world.sitting(ONE.file, minutes(2), 100);
    expect([json('READING_LOG').days, retained('READING_TIME')]).toEqual([{ '2030-01-01': 60 }, '180']);
    expect(json('READING_LOG').finished).toEqual([{ title: 'First', authors: ['Ann', 'Bo'], seconds: 180 }]);

    await sleepFor(world, DAY);
    clock.wallOffset -= jump;
    await world.sitting(TWO.file, minutes(3));
    expect(json('READING_LOG')).toMatchObject({ streak: 3, finished: [{ date: '2030-01-02' }] });
    expect(json('READING_LOG').days).toEqual({ '2030-01-01': 60, '2030-01-02': 120, '2030-01-03': 180 });
  },
);
