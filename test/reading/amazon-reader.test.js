// Amazon's reader, in virtual time.
import { expect, test } from 'vitest';
import { ANNOTATIONS } from '../../src/lipc/catalogue.ts';
import { settingsOf } from '../daemon/fake-world.js';
import { COVER, HOUR, libraryWorld, MINUTE, ONE, TWO } from './library-world.js';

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
  first.kindle.goHome();
  first.network.retained.clear();
  const again = await first.startAgain();
  expect(again.book()).toEqual(['First', 'Ann & Bo', '10', COVER]);
  await again.stop();
  again.network.retained.clear();
  again.database.failure = 'absent';
  expect((await again.startAgain()).retained('BOOK_TITLE')).toBe('First');
  expect(again.bookEvents().map(({ event_type }) => event_type)).toEqual(['book_opened', 'book_closed']);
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

test('the cover is sent again after a wake, for a broker that has lost it, but not at a look-up', async () => {
  const { kindle, pass, values, network, retained } = await libraryWorld();
  kindle.openBook(ONE.file);
  await pass(MINUTE);
  kindle.sleep();
  await pass(MINUTE);
  expect(values('BOOK_COVER')).toEqual([COVER]);
  network.restartBroker();
  kindle.wake();
  await pass(1000);
  expect(retained('BOOK_COVER')).toBe(COVER);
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

test("the book's topics are set ahead of READING and of book_opened, however slow the look-up", async () => {
  const world = await libraryWorld();
  const { kindle, pass, network, database } = world;
  await world.sitting(ONE.file, MINUTE);
  network.received.length = 0;
  database.failure = 'busy';
  kindle.openBook(TWO.file);
  await pass(300);
  database.failure = undefined;
  await pass(1000);
  const order = network.received.map(({ topic }) => topic.replace('KINDLE/', ''));
  for (const later of ['READING', 'EVENT'])
    for (const first of ['BOOK_TITLE', 'BOOK_INFO'])
      expect(order.indexOf(later)).toBeGreaterThan(order.indexOf(first));
  expect(order).toContain('BOOK_TITLE');
});

test.for([
  ['appmgrd names it when asked', [], [], 600, 'First'],
  ['only the annotations service knows it', ['activeContext'], [], 4100, 'First'],
  ['nobody knows it', ['activeContext'], [ANNOTATIONS], 4100, undefined],
])(
  'where no event names the book and %s, READING waits for the answer',
  async ([, lacks, absent, ms, title]) => {
    const { kindle, pass, retained, database } = await libraryWorld({ lacks, absent });
    const send = kindle.appmgrd.send.bind(kindle.appmgrd);
    kindle.appmgrd.send = (name, ...params) => name === 'historyChange' || send(name, ...params);
    database.latest = async () => undefined;
    kindle.openBook(ONE.file);
    await pass(ms - 200);
    expect(retained('READING')).toBe('0');
    await pass(300);
    expect([retained('READING'), retained('BOOK_TITLE')]).toEqual(['1', title]);
    await pass(MINUTE);
    kindle.goHome();
    await pass(1000);
    expect(retained('READING_TIME')).toBe('60');
  },
);

test('READING waits five seconds at most for a look-up that hangs', async () => {
  const { kindle, pass, retained, database } = await libraryWorld();
  database.byPath = () => new Promise(() => {});
  kindle.openBook(ONE.file);
  await pass(4900);
  expect(retained('READING')).toBe('0');
  await pass(200);
  expect(retained('READING')).toBe('1');
});

test('when appmgrd leaves the bus, READING and the count end, and the book is closed', async () => {
  const { kindle, pass, retained, ofType } = await libraryWorld();
  kindle.openBook(ONE.file);
  await pass(MINUTE + 100);
  await kindle.appmgrd.leave();
  await pass(HOUR);
  expect(['READING', 'READING_TIME', 'APP'].map(retained)).toEqual(['0', '60', 'None']);
  expect(ofType('book_closed')).toMatchObject([{ seconds: 60 }]);
});

test('highlights come from the clippings when a book is left or the screen goes off, and old ones never', async () => {
  const entry = (text, title = 'First') => ({ title, authors: ['Ann'], text, page: 3 });
  const settings = settingsOf('[reading]\nhighlights = true');
  const prepare = ({ clippings }) => clippings.entries.push(entry('old'));
  const { kindle, pass, clippings, ofType, daemon } = await libraryWorld({ settings, prepare });
  const texts = () => ofType('highlight').map(({ text }) => text);
  kindle.openBook(ONE.file);
  await pass(MINUTE);
  clippings.entries.push(entry('a'));
  kindle.sleep();
  await pass(5000);
  expect(ofType('highlight')).toMatchObject([{ ...entry('a'), file: ONE.file, reader: 'kindle' }]);
  kindle.wake();
  clippings.entries.push(entry('b', 'Another'));
  kindle.goHome();
  await pass(5000);
  expect([texts(), ofType('highlight')[1].file]).toEqual([['a', 'b'], undefined]);

  await daemon.apply(settingsOf());
  clippings.entries.push(entry('private'));
  await daemon.apply(settings);
  await pass(100);
  clippings.entries.push(entry('c'));
  kindle.sleep();
  await pass(5000);
  expect(texts()).toEqual(['a', 'b', 'c']);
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
