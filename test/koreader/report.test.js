import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_REPORT_BYTES } from '../../src/reading/koreader/report.ts';
import { SimulatedKoreader } from '../../src/simulator/koreader.ts';
import { startKoreader } from '../support/koreader.js';
import { scratch } from '../support/process.js';
import { until } from '../support/wait.js';
import { BOOK, channelRig, pluginRig } from './rig.js';

const EMPTY = { run: expect.any(String), highlights: [], inputs: expect.any(Number), nightMode: false };
const minutes = (left, inChapter = left) => ({ minutesLeft: left, chapterMinutesLeft: inChapter });

test('a book is reported from the file browser to its close, with no daemon at work', async () => {
  const { channel, koreader, folder } = await pluginRig();
  const run = expect.stringMatching(`^${koreader.pid}-\\d+$`);
  expect(channel.read()).toEqual({ ...EMPTY, run });

  const { file: path, chapters, ...metadata } = BOOK;
  await koreader.open(BOOK);
  expect(channel.read().book).toEqual({
    path,
    ...metadata,
    page: 1,
    progress: 0.3,
    ...minutes(299, 3),
    finished: false,
  });
  await koreader.turnTo(100);
  expect(channel.read().book).toMatchObject({ page: 100, chapter: 'Flood', progress: 33.3 });
  await koreader.turnTo(300);
  expect(channel.read().book).toMatchObject({ progress: 100, finished: false });
  await koreader.endOfBook();
  await koreader.turnTo(6);
  await koreader.close();
  const closed = {
    path,
    ...metadata,
    page: 6,
    chapter: 'Ebb',
    progress: 2,
    ...minutes(294, 93),
    finished: true,
  };
  expect(channel.read()).toEqual({ ...EMPTY, run, closed });

  await koreader.open(BOOK);
  expect(channel.read()).toMatchObject({ book: { finished: false }, closed });
  expect(koreader).toMatchObject({ logged: [], timers: 0 });
  expect(readdirSync(folder)).toEqual(['commands', 'koreader.json']);
  await koreader.kill();
  expect(channel.read()).toBeUndefined();
});

test('a book that is still loading, the quick-start guide and pictures are not open books', async () => {
  const { channel, koreader } = await pluginRig();
  for (const book of [
    { ...BOOK, stall: true },
    { file: './help/quickstart-en-v2026.07.html' },
    { file: '/a.JPG' },
    { file: '/a.epub/b.png' },
  ]) {
    await koreader.open(book);
    await koreader.turnTo(2);
    await koreader.endOfBook();
    await koreader.highlight('words');
    expect(channel.read()).toEqual(EMPTY);
  }
  await koreader.close();
  expect(channel.read().closed).toBeUndefined();
  expect(koreader.logged).toEqual([]);
});

test('a reload keeps the book open, unless it fails, and a switch keeps the last page', async () => {
  const { channel, koreader } = await pluginRig();
  await koreader.open({ ...BOOK, page: 300 });
  await koreader.endOfBook();
  await koreader.beginReload();
  expect(channel.read().book.page).toBe(300);
  await koreader.open({ ...BOOK, page: 400, pages: 400 });
  expect(channel.read().book).toMatchObject({ page: 400, pages: 400, finished: true });
  expect(channel.read().closed).toBeUndefined();

  await koreader.open({ file: '/b.pdf', pages: 8 });
  expect(channel.read().closed).toMatchObject({ path: BOOK.file, page: 400 });
  const bare = {
    path: '/b.pdf',
    authors: [],
    page: 1,
    pages: 8,
    progress: 12.5,
    ...minutes(7),
    finished: false,
  };
  expect(channel.read().book).toEqual(bare);
  await koreader.beginReload();
  await koreader.close();
  expect(channel.read()).toEqual({ ...EMPTY, closed: bare });
});

test('scrolling writes once a page', async () => {
  const { channel, koreader, file } = await pluginRig();
  await koreader.open({ ...BOOK, scroll: true });
  await koreader.turnTo(7);
  expect(channel.read().book).toMatchObject({ page: 7, chapter: 'Ebb' });
  rmSync(file);
  await koreader.turnTo(7);
  expect(channel.read()).toBeUndefined();
});

test('the last eight highlights are kept, across books, and an added note repeats its highlight', async () => {
  const { channel, koreader } = await pluginRig();
  await koreader.open({ ...BOOK, page: 9 });
  await koreader.highlight('first', { temporary: true });
  await koreader.highlight('two\nlines');
  await koreader.note('so true');
  await koreader.note(undefined);
  await koreader.send('AnnotationsModified', { index_modified: 1 });
  const highlight = { path: BOOK.file, title: BOOK.title, text: 'two\nlines', chapter: 'Ebb', page: 9 };
  expect(channel.read().highlights).toEqual([
    { number: 1, ...highlight },
    { number: 2, ...highlight, note: 'so true' },
  ]);
  await koreader.open({ file: '/b.pdf' });
  for (let count = 0; count < 7; count++) await koreader.highlight('more');
  const kept = channel.read().highlights.map(({ number, path }) => [number, path]);
  expect(kept).toEqual([[2, BOOK.file], ...[3, 4, 5, 6, 7, 8, 9].map((number) => [number, '/b.pdf'])]);
  expect(koreader.logged).toEqual([]);
});

test.each([
  [{ page: 0, pages: 0 }, {}],
  [{ page: Number.NaN, pages: Number.POSITIVE_INFINITY, seriesIndex: Number.NaN }, {}],
  [{ page: 1, pages: 0, title: 5, authors: true, seriesIndex: 'IV' }, { page: 1 }],
  [
    { pages: 2, brokenToc: true, seriesIndex: '3' },
    { page: 1, pages: 2, progress: 50, seriesIndex: 3 },
  ],
])('odd values are left out, and the rest arrives: %o', async (odd, rest) => {
  const { channel, koreader } = await pluginRig();
  await koreader.open({ file: '/a.epub', secondsPerPage: Number.NaN, ...odd });
  expect(channel.read().book).toEqual({ path: '/a.epub', authors: [], finished: false, ...rest });
});

test('any bytes make a valid report, and a cut spares characters', async () => {
  const { channel, koreader, file } = await pluginRig();
  const titleFor = async (title) => {
    await koreader.open({ file: '/a.epub', title });
    return channel.read().book.title;
  };
  expect(await titleFor('"a\\b"\0%s\n\x7f\u0085é\uffff')).toBe('"a\\b" %s   é\ufffd');
  expect(await titleFor(Buffer.from('caf\xe9', 'latin1'))).toBe('caf\ufffd');
  for (const lead of ['', 'a', 'ab', 'abc']) {
    const kept = lead + '📖'.repeat(lead ? 127 : 128);
    expect(await titleFor(lead + '📖'.repeat(200))).toBe(kept);
    expect(JSON.parse(readFileSync(file)).book.title).toBe(kept);
  }
  for (const bytes of fc.sample(fc.uint8Array({ maxLength: 700, size: 'max' }), { seed: 1, numRuns: 30 }))
    expect(await titleFor(Buffer.from([65, ...bytes]))).toMatch(/^A\P{Control}*$/u);
});

test('the largest report is within the limit of the daemon', async () => {
  const { channel, koreader, file } = await pluginRig();
  const long = '"'.repeat(5000);
  const book = { file: long, title: long, authors: long, series: long, language: long };
  for (const _ of [1, 2])
    await koreader.open({ ...book, chapters: [{ page: 1, title: long }], pageLabels: [long] });
  for (let count = 0; count < 20; count++)
    for (const status of ['reading', 'complete']) await koreader.setStatus(status);
  await koreader.highlight(long);
  for (let count = 0; count < 10; count++) await koreader.note(long);
  expect(statSync(file).size).toBeLessThan(MAX_REPORT_BYTES);
  expect(channel.read().marked.map(({ number }) => number)).toEqual(
    Array.from({ length: 16 }, (_, at) => at + 5),
  );
  expect(channel.read().highlights.map(({ note }) => note.length)).toEqual(Array(8).fill(2048));
});

async function readABook(koreader) {
  await koreader.open(BOOK);
  await koreader.turnTo(2);
  await koreader.highlight('words');
  await koreader.send('AnnotationsModified');
  await koreader.suspend();
  await koreader.resume();
  await koreader.endOfBook();
  await koreader.close();
}

test.each([
  ['read-only', 'mount -t tmpfs -o ro tmpfs "$0"'],
  ['full', 'mount -t tmpfs -o size=4k tmpfs "$0" && head -c 4096 /dev/zero >"$0/filler"'],
])('a %s folder troubles nobody, and keeps no part of a report', async (_, prepare) => {
  const { root, folder } = channelRig();
  mkdirSync(folder, { recursive: true });
  const wrapper = ['unshare', '-Urm', 'sh', '-c', `${prepare} && exec "$@"`, folder];
  const koreader = await startKoreader(root, { wrapper });
  await readABook(koreader);
  expect(readdirSync(`/proc/${koreader.pid}/root${folder}`).join()).not.toContain('koreader');
});

test('it writes through no link, waits on no FIFO, and makes a deleted folder again', async () => {
  const { channel, koreader, folder, file } = await pluginRig();
  const flash = scratch();
  rmSync(folder, { recursive: true });
  symlinkSync(flash, folder);
  await readABook(koreader);
  rmSync(folder);
  writeFileSync(folder, '');
  await readABook(koreader);
  rmSync(folder);
  await koreader.open(BOOK);
  symlinkSync(join(flash, 'victim'), `${file}.new`);
  await koreader.turnTo(2);
  execFileSync('mkfifo', [`${file}.new`]);
  await koreader.turnTo(3);
  expect(channel.read().book.page).toBe(3);
  expect(readdirSync(flash)).toEqual([]);
});

test('the simulated KOReader gives what the plugin gives', async () => {
  const { channel, koreader, command } = await pluginRig();
  const other = channelRig();
  const simulated = new SimulatedKoreader(other.root);
  onTestFinished(() => simulated.quit());
  const asThePlugin = () => ({ ...channel.read(), run: expect.any(String), inputs: expect.any(Number) });
  const both = async (action, value, simulate = () => simulated[action](value)) => {
    await koreader[action](value);
    simulate();
    expect(other.channel.read(), action).toEqual(asThePlugin());
  };
  const open = ({ file, ...rest }) =>
    both('open', { file, ...rest }, () => simulated.open({ path: file, ...rest }));
  await open(BOOK);
  await both('turnTo', 101);
  for (let count = 0; count < 9; count++) await both('highlight', `words ${count}`);
  const commands = [
    ['next'],
    ['previous_chapter'],
    ['previous'],
    ['next_chapter'],
    ['go_to_permille', 405],
    ['night_mode', 1],
  ];
  for (const [index, [name, value]] of commands.entries()) {
    await command(name, value);
    other.channel.send({ name, value });
    await until(() => simulated.commands.length > index);
    expect(other.channel.read(), name).toEqual(asThePlugin());
  }
  await both('setStatus', 'complete', () => simulated.markFinished());
  await both('turnTo', 300);
  await both('endOfBook', undefined, () => simulated.turnTo(301));
  await open({ file: '/b.pdf', page: 2, pages: 7, pageLabels: ['i', 'ii'], secondsPerPage: 40 });
  await both('close');

  other.channel.show('Ding');
  expect([simulated.takeMessage(), simulated.takeMessage()]).toEqual(['Ding', undefined]);
  const { run } = other.channel.read();
  simulated.quit();
  await until(() => !other.channel.read());
  simulated.open({ path: '/b.pdf', pages: 7 });
  expect(other.channel.read().run).not.toBe(run);
});
