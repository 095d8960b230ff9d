// Amazon's reader, in virtual time.
import { expect, test } from 'vitest';
import { ANNOTATIONS } from '../../src/lipc/catalogue.ts';
import { fakeWorld, settingsOf } from '../daemon/fake-world.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const COVER = 'c'.repeat(3000);
const ONE = { file: 'One.azw3', title: 'First', authors: ['Ann', 'Bo'], key: 'B000000001', percent: 10 };
const TWO = { file: 'Book Two.azw3', title: 'Second', authors: ['Cy'] };

async function libraryWorld({ prepare, ...options } = {}) {
  const world = await fakeWorld({
    ...options,
    async prepare(early) {
      early.kindle.addBook({ ...ONE, cover: Buffer.from(COVER) });
      early.kindle.addBook(TWO);
      await prepare?.(early);
    },
  });
  await world.pass(1000);
  const book = () => ['TITLE', 'AUTHOR', 'PROGRESS', 'COVER'].map((name) => world.retained(`BOOK_${name}`));
  const bookEvents = () => world.events().filter(({ event_type }) => event_type.startsWith('book'));
  const stop = () => Promise.all([world.daemon.stop(), world.pass(5000)]);
  return { ...world, book, bookEvents, stop };
}

test('a book gives its topics, the cover last, and the next book shows none of them', async () => {
  const { kindle, pass, book, network, retained } = await libraryWorld();
  kindle.openBook(ONE.file);
  await pass(100);
  expect(book()).toEqual(['First', 'Ann & Bo', '10', COVER]);
  expect(network.received.at(-1).topic).toBe('KINDLE/BOOK_COVER');
  kindle.readTo(20);
  kindle.openBook(TWO.file, true);
  await pass(100);
  expect([retained('BOOK_FILE'), ...book()]).toEqual([TWO.file, 'Second', 'Cy', 'None', undefined]);
  await pass(MINUTE);
  expect(book()).toEqual(['Second', 'Cy', 'None', undefined]);
});

test('a scriptlet is no book, by its name or by its row', async () => {
  const { kindle, pass, values, bookEvents } = await libraryWorld();
  kindle.addBook({ file: 'Update', mimeType: 'application/octet-stream' });
  for (const step of [
    () => kindle.openBook(ONE.file),
    () => kindle.openScriptlet('kindle-mqtt-status.sh'),
    () => kindle.openScriptlet('Update'),
    () => kindle.goHome(),
  ]) {
    step();
    await pass(10_000);
  }
  expect(values('BOOK_FILE')).toEqual([ONE.file]);
  expect(bookEvents().map(({ event_type }) => event_type)).toEqual(['book_opened', 'book_closed']);
});

test('book_closed has the seconds read and the percent that Amazon writes late, ahead of the next opening', async () => {
  const { kindle, pass, bookEvents } = await libraryWorld();
  kindle.openBook(ONE.file);
  await pass(MINUTE);
  kindle.sleep();
  await pass(HOUR);
  kindle.wake();
  await pass(MINUTE);
  kindle.readTo(42.55);
  kindle.openBook(TWO.file);
  await pass(MINUTE);
  expect(bookEvents()).toMatchObject([
    { event_type: 'book_opened', title: 'First', authors: ['Ann', 'Bo'], progress: 10, reader: 'kindle' },
    { event_type: 'book_closed', title: 'First', seconds: 120, progress: 42.6 },
    { event_type: 'book_opened', title: 'Second' },
  ]);
  expect(bookEvents()[1].age_ms).toBeGreaterThan(3000);
});

test('the last percent goes out before the suspend, also when it is written late, and no timer stays', async () => {
  const { kindle, pass, retained, clock, database } = await libraryWorld();
  kindle.openBook(ONE.file);
  await pass(MINUTE);
  kindle.readTo(50);
  kindle.sleep();
  await pass(5000);
  expect([retained('BOOK_PROGRESS'), clock.own]).toEqual(['50', 0]);
  database.update(ONE.file, { percent: 51 });
  await pass(55_000);
  kindle.readyToSuspend();
  await pass(100);
  expect(retained('BOOK_PROGRESS')).toBe('51');
});

test.for([
  [[], []],
  [['activeContext'], []],
  [['activeContext'], [ANNOTATIONS]],
])('a daemon that starts with a book open finds it, lacking %j and %j', async ([lacks, absent]) => {
  const prepare = ({ kindle, database }) => {
    kindle.openBook(ONE.file);
    // Indexing sets the time of the last access too, so that is the last resort.
    database.update(absent.length > 0 ? ONE.file : TWO.file, { lastAccess: 1 });
  };
  const { values, bookEvents } = await libraryWorld({ lacks, absent, prepare });
  expect([values('BOOK_TITLE'), bookEvents()]).toEqual([['First'], []]);
});

test('a restart with no book open keeps the last, even with the database gone', async () => {
  const first = await libraryWorld();
  first.kindle.openBook(ONE.file);
  await first.pass(1000);
  await first.stop();
  const again = await libraryWorld({ flash: first.flash });
  expect([again.book(), again.bookEvents()]).toEqual([['First', 'Ann & Bo', '10', COVER], []]);
  const prepare = ({ database }) => Object.assign(database, { failure: 'absent' });
  expect((await libraryWorld({ flash: first.flash, prepare })).retained('BOOK_TITLE')).toBe('First');
});

test.for(['absent', 'unusable', 'busy'])(
  'a database that is %s costs one line and the data',
  async (failure) => {
    const { kindle, pass, book, database, lines, clock, bookEvents } = await libraryWorld();
    kindle.openBook(ONE.file);
    await pass(MINUTE);
    database.failure = failure;
    kindle.openBook(TWO.file);
    await pass(1000);
    expect(book()).toEqual(['Book Two', 'None', 'None', undefined]);
    kindle.goHome();
    kindle.sleep();
    await pass(MINUTE);
    expect([lines.length, clock.own, bookEvents().length]).toEqual([1, 0, 4]);
  },
);

test('a write that overlaps the look-up is waited out, and no file name shows meanwhile', async () => {
  const { kindle, pass, values, database, lines } = await libraryWorld();
  database.failure = 'busy';
  kindle.openBook(ONE.file);
  await pass(100);
  database.failure = undefined;
  await pass(500);
  expect([values('BOOK_TITLE'), lines]).toEqual([['First'], []]);
});

test('the cover is not sent again at a wake, but once a day', async () => {
  const { kindle, pass, values, network } = await libraryWorld();
  kindle.openBook(ONE.file);
  const nap = async (seconds) => {
    await pass(MINUTE);
    kindle.sleep();
    kindle.suspend();
    network.mode = 'refused';
    kindle.wake('cover', seconds);
    await pass(3000);
    network.mode = 'up';
    kindle.joinWifi();
    await pass(MINUTE);
  };
  for (let count = 0; count < 5; count++) await nap(3600);
  expect(values('BOOK_COVER')).toEqual([COVER]);
  await nap(86_400);
  expect(values('BOOK_COVER')).toEqual([COVER, COVER]);
});

test('a link too weak for the cover gives it up, and shows no older one', async () => {
  const { kindle, pass, book, network } = await libraryWorld();
  network.retained.set('KINDLE/BOOK_COVER', 'of another book');
  Object.assign(network, { mode: 'torn', tearAfter: 20_000 });
  kindle.addBook({ ...TWO, cover: Buffer.alloc(50_000) });
  kindle.openBook(TWO.file);
  await pass(2 * MINUTE);
  expect([book(), network.open]).toEqual([['Second', 'Cy', 'None', undefined], []]);
});

test('book_finished comes once, also across a restart, and not for a book that was finished before', async () => {
  const finishes = async (world, file, ...places) => {
    for (const place of places) {
      world.kindle.openBook(file);
      await world.pass(MINUTE);
      world.kindle.readTo(...place);
      world.kindle.goHome();
      await world.pass(MINUTE);
    }
    return world
      .bookEvents()
      .filter(({ event_type }) => event_type === 'book_finished')
      .map(({ title }) => title);
  };
  const first = await libraryWorld();
  expect(await finishes(first, ONE.file, [97])).toEqual([]);
  expect(await finishes(first, ONE.file, [98.9], [50], [100, true])).toEqual(['First']);
  const again = await libraryWorld({ flash: first.flash });
  again.kindle.addBook({ file: 'Old.azw3', percent: 100 });
  expect(await finishes(again, ONE.file, [100])).toEqual([]);
  expect(await finishes(again, 'Old.azw3', [100])).toEqual([]);
  expect(await finishes(again, TWO.file, [93, true])).toEqual(['Second']);
});

test('a week of reading offline is counted whatever the wall clock does, and its book events arrive', async () => {
  const { kindle, pass, network, clock, retained, events, flash } = await libraryWorld();
  network.mode = 'refused';
  for (let day = 0; day < 7; day++) {
    kindle.openBook(ONE.file);
    await pass(20 * MINUTE);
    clock.wallOffset += (day % 2 ? 5 : -9) * HOUR;
    await pass(11 * MINUTE);
    kindle.goHome();
    kindle.sleep();
    await pass(MINUTE);
    kindle.suspend();
    kindle.wake('cover', 86_400);
  }
  network.mode = 'up';
  await pass(2 * MINUTE);
  expect(retained('READING_TIME')).toBe(String(7 * 31 * 60));
  expect(flash.writes).toBe(7 * 7);
  expect(events().filter(({ event_type }) => event_type === 'book_closed')).toHaveLength(7);
});

test('a power cut loses five minutes at most, and READING_TIME never goes down, also on a full disk', async () => {
  const { kindle, pass, retained, flash } = await libraryWorld();
  kindle.openBook(ONE.file);
  await pass(14 * MINUTE);
  expect(retained('READING_TIME')).toBe('600');
  flash.full = true;
  await pass(HOUR);
  expect(retained('READING_TIME')).toBe('600');
  expect((await libraryWorld({ flash })).values('READING_TIME')).toEqual(['600']);
});

test('details = false takes the names off the broker and out of what still waits', async () => {
  const { kindle, pass, network, daemon, bookEvents, retained } = await libraryWorld();
  kindle.openBook(ONE.file);
  await pass(MINUTE);
  network.mode = 'refused';
  kindle.openBook(TWO.file);
  await pass(MINUTE);
  network.received.length = 0;
  await daemon.apply(settingsOf('[reading]\ndetails = false\nhighlights = true'));
  network.mode = 'up';
  await pass(MINUTE);
  kindle.openBook(ONE.file);
  await pass(10 * MINUTE);

  expect(JSON.stringify(network.received)).not.toMatch(/First|Second|One|Two|Ann|B000|ccc/);
  expect([...network.retained.keys()].filter((topic) => topic.includes('BOOK'))).toEqual([]);
  expect(network.retained.get('homeassistant/device/kindletest/config')).not.toContain('BOOK');
  expect([bookEvents().length, retained('READING'), retained('READING_TIME')]).toEqual([4, '1', '600']);
  await daemon.apply(settingsOf());
  await pass(1000);
  expect([retained('BOOK_TITLE'), retained('BOOK_COVER')]).toEqual(['First', COVER]);
});

test('a rule from before there was a BOOK_TITLE keeps its topic', async () => {
  const rule = '[[rule]]\nservice = "com.lab126.wifid"\nevent = "cmStateChange"\ntopic = "BOOK_TITLE"';
  const { kindle, pass, values, network } = await libraryWorld({ settings: settingsOf(rule) });
  kindle.wifid.send('cmStateChange', 'mine');
  kindle.openBook(ONE.file);
  await pass(MINUTE);
  expect([values('BOOK_TITLE'), values('BOOK_AUTHOR')]).toEqual([['mine'], ['Ann & Bo']]);
  expect(network.retained.get('homeassistant/device/kindletest/config')).not.toContain('"book_title"');
});
