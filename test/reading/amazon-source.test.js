// How the book that is open in Amazon's reader is found and followed, in unusual orders of events.
import { expect, test } from 'vitest';
import { READER_APP } from '../../src/lipc/catalogue.ts';
import { emmaAt } from './library-world.js';
import { MINUTE } from './log-player.js';
import { HOME_APP, readingRig } from './rig.js';

/** /a has been read and left, and the database has not been asked anything since. */
async function afterOneBook() {
  const rig = await readingRig();
  await rig.open('/a', MINUTE);
  await rig.goHome();
  rig.database.asked.length = 0;
  return rig;
}

/** Holds back appmgrd's next answer, and gives a function that delivers it. */
function delayContext({ lipc }) {
  const answers = [];
  lipc.get = async () => (answers.length > 0 ? '' : new Promise((resolve) => answers.push(resolve)));
  return (uri) => answers[0](uri);
}

test.for([
  ['the same book again', 'file:///a'],
  ['a view of the reader that names no book', `app://${READER_APP}?view=notes`],
])('an announcement of %s leaves the book open', async ([, uri]) => {
  const { open, announce, pass, events, values } = await readingRig();
  await open('/a');
  announce(uri);
  await pass(MINUTE);
  expect([events(), values('READING')]).toEqual([['book_opened a'], ['0', '1']]);
});

test('a book that is announced before the reader comes to the front is opened once', async () => {
  const { state, lipc, announce, pass, events } = await readingRig();
  lipc.context = 'file:///a';
  announce('file:///a');
  state.set('APP', READER_APP);
  await pass(MINUTE);
  expect([events(), state.get('READING')]).toEqual([['book_opened a'], '1']);
});

test('an announced book stays open while other apps take turns ahead of the reader', async () => {
  const { state, announce, pass, events } = await readingRig();
  announce('file:///a');
  state.set('APP', 'com.lab126.store');
  await pass(MINUTE);
  expect([events(), state.get('READING')]).toEqual([['book_opened a'], '0']);
});

test('the book is closed when another app comes to the front with no announcement', async () => {
  const { state, open, pass, events } = await readingRig();
  await open('/a');
  state.set('APP', HOME_APP);
  await pass(5000);
  expect(events()).toEqual(['book_opened a', 'book_closed a']);
});

test.for([
  ['at once', 500],
  ['only after the row is written', 4000],
])('a book that no event names, and that appmgrd names %s, brings book_opened', async ([, ms]) => {
  const { state, lipc, pass, events } = await readingRig();
  state.set('APP', READER_APP);
  await pass(ms - 1);
  lipc.context = 'file:///a';
  expect(events()).toEqual([]);
  await pass(10);
  expect(events()).toEqual(['book_opened a']);
});

test.for([
  ['opened another book', (rig) => rig.open('/b'), ['book_opened b']],
  ['gone home', (rig) => rig.goHome(), []],
  ['stopped the daemon', (rig) => rig.reading.stop(), []],
])("appmgrd's answer is passed over if the owner has %s meanwhile", async ([, act, events]) => {
  const rig = await readingRig();
  const answer = delayContext(rig);
  rig.state.set('APP', READER_APP);
  await rig.pass(500);
  await act(rig);
  answer('file:///a');
  await rig.pass(MINUTE);
  expect(rig.events()).toEqual(events);
});

test('a reader that is in front at the start counts as reading, even if its book cannot be found', async () => {
  const { values } = await readingRig({ app: READER_APP });
  expect([values('READING'), values('BOOK_FILE')]).toEqual([['1'], []]);
});

test('a book that is open at the start is looked up once, and READING waits for its name', async () => {
  const { published, database, pass } = await readingRig({ app: READER_APP, context: 'file:///a' });
  await pass(MINUTE);
  const order = published.filter(([topic]) => ['READING', 'BOOK_FILE'].includes(topic));
  expect([order.join(' '), database.asked]).toEqual(['BOOK_FILE,a READING,1', ['/a']]);
});

test('what the database calls no book brings no READING and no event, and is not looked up again', async () => {
  const { database, open, goHome, values, events } = await readingRig();
  database.rows['/script'] = { isBook: false };
  await open('/script', MINUTE);
  await goHome();
  await open('/a');
  expect([values('READING'), events(), database.asked]).toEqual([
    ['0', '1'],
    ['book_opened a'],
    ['/script', '/a'],
  ]);
});

test('learning late that the file before was no book does not end READING', async () => {
  const { database, open, values } = await readingRig();
  database.failure = 'busy';
  await open('/script');
  database.failure = undefined;
  database.rows['/script'] = { isBook: false };
  await open('/a', MINUTE);
  expect(values('READING')).toEqual(['0', '1']);
});

test('of books that are opened in quick turns only four are followed, and all get their events', async () => {
  const { database, open, pass, events } = await readingRig();
  for (const name of 'abcde') await open(`/${name}`);
  database.asked.length = 0;
  await pass(5000);
  expect([[...new Set(database.asked)], events().length]).toEqual([['/b', '/c', '/d', '/e'], 9]);
});

test("while KOReader runs, Amazon's reader opens nothing", async () => {
  const { koreader, lipc, state, open, pass, events, values } = await readingRig();
  koreader.write({});
  lipc.context = 'file:///a';
  await open('/a', MINUTE);
  koreader.write(undefined);
  await pass(MINUTE);
  expect([events(), values('READING'), state.koreaderRuns]).toEqual([[], ['0'], false]);
});

test('the reader that was in front before KOReader counts again only once appmgrd has spoken anew', async () => {
  const rig = await readingRig({ report: {}, app: READER_APP, context: 'file:///a' });
  const { koreader, state, pass, values } = rig;
  koreader.write(undefined);
  rig.announce(`app://${HOME_APP}`);
  await pass(MINUTE);
  expect(values('READING')).toEqual(['0']);
  for (const app of [HOME_APP, READER_APP]) state.set('APP', app);
  await pass(1000);
  expect([values('READING'), rig.events()]).toEqual([['0', '1'], ['book_opened a']]);
});

test("the late notice of KOReader's end does not close the book that Amazon's reader has opened", async () => {
  const { koreader, open, values } = await readingRig({ report: {} });
  koreader.report = undefined;
  await open('/a', MINUTE);
  expect(values('READING')).toEqual(['0', '1']);
});

test('with no word from appmgrd, the last book is shown three seconds after the start', async () => {
  const { pass, values, database } = await (await afterOneBook()).restart({ app: null });
  database.failure = 'absent';
  await pass(2900);
  expect(values('BOOK_TITLE')).toEqual([]);
  await pass(200);
  expect(values('BOOK_TITLE')).toEqual(['Title /a']);
});

test("a last book of KOReader is shown after a start, with no look into Amazon's database", async () => {
  const first = await readingRig();
  first.koreader.write({ book: emmaAt(7) });
  first.koreader.write(undefined);
  const { state, database } = await first.restart();
  expect([state.book.page, state.book.reader, database.asked]).toEqual([7, 'koreader', []]);
});

test("a file that KOReader had last gets none of its pages when Amazon's reader opens it without a database", async () => {
  const { koreader, database, open, state } = await readingRig();
  koreader.write({ book: emmaAt(7, { path: '/a' }) });
  koreader.write(undefined);
  database.failure = 'absent';
  await open('/a');
  expect(state.book).toEqual({ reader: 'kindle', path: '/a', authors: [], seconds: 0 });
});

test('a write that is due is looked for once more before the suspend, and only once', async () => {
  const { database, nearlySuspend } = await afterOneBook();
  await nearlySuspend();
  await nearlySuspend();
  expect(database.asked).toEqual(['/a']);
});

test('a book that was only shown at the start is not looked up before the suspend', async () => {
  const { database, nearlySuspend } = await (await afterOneBook()).restart();
  await nearlySuspend();
  expect(database.asked).toEqual(['/a']);
});

test('read marks cost one look-up when the screen goes off, and none when it comes on', async () => {
  const rig = await afterOneBook();
  await rig.open('/b', 5000);
  rig.database.rows['/b'] = { readState: 3 };
  await rig.open('/c', 5000);
  await rig.screen(false, 0);
  rig.database.asked.length = 0;
  await rig.pass(5000);
  await rig.nearlySuspend();
  await rig.screen(true);
  expect(rig.database.asked.filter((question) => question !== '/c')).toEqual(['states /a,/b']);
});

test('with no unfinished book, the screen going off asks the database nothing', async () => {
  const { screen, database } = await readingRig();
  await screen(false);
  expect(database.asked).toEqual([]);
});

test('a suspend that comes right after the screen has gone off does not miss a read mark', async () => {
  const { database, screen, nearlySuspend, events, clock } = await afterOneBook();
  await nearlySuspend();
  database.rows['/a'] = { readState: 1 };
  await screen(false, 0);
  await nearlySuspend();
  expect([events().at(-1), clock.timers.size]).toEqual(['book_finished a', 0]);
});

test('a marked book whose row is busy is looked up again before the suspend, with no warning', async () => {
  const { database, screen, nearlySuspend, events, lines } = await afterOneBook();
  await nearlySuspend();
  database.rows['/a'] = { readState: 1 };
  const { readStates } = database;
  database.readStates = (paths) =>
    readStates(paths).finally(() => Object.assign(database, { failure: 'busy' }));
  await screen(false);
  expect(events().at(-1)).toBe('book_closed a');
  Object.assign(database, { readStates, failure: undefined });
  await nearlySuspend();
  expect([events().at(-1), lines]).toEqual(['book_finished a', []]);
});

test('a database that stays busy is tried seven times, and then costs one warning', async () => {
  const first = await afterOneBook();
  const { database, pass, lines, clock } = await first.restart({ app: null });
  database.failure = 'busy';
  await pass(MINUTE);
  expect([database.asked.length, clock.timers.size]).toEqual([7, 0]);
  expect(lines).toEqual([expect.stringMatching(/ warn Cannot read the book database .*its file's name/)]);
});

test('book_closed waits for the newest of the look-ups that are under way', async () => {
  const { database, open, goHome, pass, sent } = await readingRig();
  await open('/a', 5000);
  const answers = [];
  database.byPath = () => new Promise((resolve) => answers.push(resolve));
  await goHome();
  for (const [index, percent] of [10, 20].entries()) {
    answers[index]({ ...database.rowOf('/a'), percent });
    await pass(0);
  }
  expect(sent[1].occurrence).toMatchObject({ event_type: 'book_closed', progress: 20 });
});

test.for(['/My Clippings.txt', '/script'])('going from a book straight to %s ends READING', async (path) => {
  const { database, open, values } = await readingRig();
  database.rows['/script'] = { isBook: false };
  await open('/a');
  await open(path, MINUTE);
  expect(values('READING')).toEqual(['0', '1', '0']);
});

test('a database that fails in the search for the open book costs one warning', async () => {
  const { state, database, pass, lines } = await readingRig();
  database.failure = 'unusable';
  state.set('APP', READER_APP);
  await pass(5000);
  expect([state.get('READING'), lines]).toEqual(['1', [expect.stringContaining('book database')]]);
});

test('a cover that is missing at first is shown once it is there', async () => {
  const { database, covers, open, pass, values } = await readingRig();
  await open('/a');
  database.rows['/a'] = { thumbnail: 'late' };
  await pass(2000);
  covers.files.late = Buffer.from('cover');
  await pass(3000);
  expect([values('BOOK_COVER'), covers.asked]).toEqual([
    ['', 'cover'],
    ['late', 'late'],
  ]);
});

test('an answer of the database that comes after the stop is not published', async () => {
  const { database, open, reading, pass, values } = await readingRig();
  const answers = [];
  database.byPath = () => new Promise((resolve) => answers.push(resolve));
  await open('/a');
  await reading.stop();
  answers[0](database.rowOf('/a'));
  await pass(0);
  expect(values('BOOK_TITLE')).toEqual([]);
});

/** Each look into the clippings waits until the test answers it. The first has given the position 1. */
async function withSlowClippings(start = readingRig) {
  const looks = [];
  const check = (position) => new Promise((answer) => looks.push({ position, answer }));
  const rig = await start({ parts: { clippings: { check } } });
  const answer = (size, ...titles) => {
    const highlights = titles.map((title) => ({ title, text: 'Said' }));
    looks.at(-1).answer({ position: size ? { size } : looks.at(-1).position, highlights });
    return rig.pass(0);
  };
  await answer(1);
  return { ...rig, looks, answer };
}

test('the clippings are read by one look at a time, and once more if they were asked for meanwhile', async () => {
  const { configure, looks, answer, logWrites } = await withSlowClippings();
  for (let count = 0; count < 3; count++) configure({});
  expect(looks).toHaveLength(2);
  await answer(2);
  const writes = logWrites();
  await answer();
  expect([looks.map(({ position }) => position?.size), logWrites()]).toEqual([[undefined, 1, 2], writes]);
});

test.for([{ highlights: false }, { details: false }])(
  'with %j the clippings are not read',
  async (changes) => {
    const { configure, looks, screen } = await withSlowClippings();
    configure(changes);
    await screen(false);
    expect(looks).toHaveLength(1);
  },
);

test('what a look finds is void if highlights were off for a moment while it ran', async () => {
  const { configure, looks, answer, events } = await withSlowClippings();
  for (const highlights of [true, false, true]) configure({ highlights });
  await answer(2, 'Title /a');
  expect([events(), looks.at(-1).position]).toEqual([[], undefined]);
});

test('a first look that ends after highlights were switched off leaves no place to go on from', async () => {
  const { configure, looks, answer } = await withSlowClippings();
  for (const highlights of [false, true, false]) configure({ highlights });
  await answer(2);
  configure({});
  expect(looks.map(({ position }) => position)).toEqual([undefined, undefined, undefined]);
});

test('after a restart, a highlight is still traced to the file of the last book', async () => {
  const first = await afterOneBook();
  const { configure, answer, events } = await withSlowClippings((more) =>
    first.restart({ app: null, ...more }),
  );
  configure({});
  await answer(2, 'Title /a', 'Another');
  expect(events()).toEqual(['highlight a', 'highlight undefined']);
});

test('a highlight that comes before any book has been opened is sent without a file', async () => {
  const { configure, answer, events } = await withSlowClippings();
  configure({});
  await answer(2, 'Another');
  expect(events()).toEqual(['highlight undefined']);
});
