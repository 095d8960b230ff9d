import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Log } from '../../src/common/log.ts';
import { KoreaderChannel, startOfProcess } from '../../src/reading/koreader/channel.ts';
import { parseReport } from '../../src/reading/koreader/report.ts';
import { PLUGIN, startKoreader } from '../support/koreader.js';
import { scratch, start } from '../support/process.js';
import { until } from '../support/wait.js';
import { BOOK, channelRig } from './rig.js';

const signed = (fields, pid = process.pid) =>
  JSON.stringify({ pid, started: startOfProcess(pid), ...fields });
const isPrivate = (folder) => lstatSync(folder).mode === 0o40700;

/** Starts the channel. `told.report` is what it held at its last callback. */
function follow(channel) {
  const told = { calls: 0 };
  channel.start(() => Object.assign(told, { report: channel.read(), calls: told.calls + 1 }));
  expect(told.calls).toBe(0);
  return told;
}

test.each(['daemon', 'KOReader'])('each change is told when %s starts first', async (first) => {
  const { root, channel, folder, lines } = channelRig();
  const early = first === 'daemon' && follow(channel);
  const koreader = await startKoreader(root);
  await koreader.open(BOOK);
  const told = early || follow(channel);
  await until(() => told.report?.book?.page === 1);
  await koreader.turnTo(2);
  await until(() => told.report?.book?.page === 2);
  expect(isPrivate(folder)).toBe(true);
  expect(lines).toEqual([]);

  channel.stop();
  const { calls } = told;
  await koreader.turnTo(3);
  await koreader.turnTo(4);
  expect(channel.read().book.page).toBe(4);
  expect(told.calls).toBe(calls);
});

test('the watch outlasts a folder that is deleted, replaced, moved or opened to others', async () => {
  const { root, channel, folder } = channelRig();
  const told = follow(channel);
  const koreader = await startKoreader(root);
  await koreader.open(BOOK);
  const elsewhere = scratch();
  const remove = () => rmSync(folder, { recursive: true });
  const upsets = [
    [remove],
    [remove, () => mkdirSync(folder)],
    [remove, () => symlinkSync(elsewhere, folder)],
    [() => renameSync(folder, `${folder}.old`)],
    [() => chmodSync(folder, 0o2775)],
  ];
  for (const [index, steps] of upsets.entries()) {
    for (const step of steps) step();
    await until(() => existsSync(folder) && (lstatSync(folder).mode & 0o170777) === 0o40700);
    await koreader.turnTo(index + 2);
    await until(() => told.report?.book?.page === index + 2);
  }
  expect(readdirSync(elsewhere)).toEqual([]);
});

test('a folder that cannot be made is one line in the log, and is watched once it can be', async () => {
  const { root, channel, lines } = channelRig();
  writeFileSync(join(root, 'var'), '');
  const told = follow(channel);
  for (const _ of [1, 2]) {
    expect(channel.read()).toBeUndefined();
    channel.show('Ding');
  }
  expect(lines.map((line) => line.match(/Cannot (\w+) .*: ENOTDIR/)[1])).toEqual(['watch', 'leave']);
  rmSync(join(root, 'var'));
  await (await startKoreader(root)).open(BOOK);
  await until(() => told.report?.book);
});

test('a folder that cannot be watched at all is tried again at each reading', async () => {
  const outer = scratch();
  const root = join(outer, 'link');
  symlinkSync(join(outer, 'later/root'), root);
  const channel = new KoreaderChannel(root, new Log(() => {}));
  onTestFinished(() => channel.stop());
  const told = follow(channel);
  await until(() => told.calls === 1);
  mkdirSync(join(outer, 'later/root'), { recursive: true });
  channel.read();
  await (await startKoreader(root)).open(BOOK);
  await until(() => told.report?.book);
});

test.each([
  ['ELOOP', (file) => symlinkSync(`${file}.good`, file)],
  ['it is not a file', (file) => execFileSync('mkfifo', [file])],
  ['it is not a file', (file) => mkdirSync(file)],
  ['it is larger than 256 kB', (file) => writeFileSync(file, signed({}).padEnd(256 * 1024 + 1))],
  ['it is not what the plugin writes', (file) => writeFileSync(file, signed({}).slice(0, -1))],
  ['it is not what the plugin writes', (file) => writeFileSync(file, signed({ pid: 'self' }))],
  ['it is not what the plugin writes', (file) => writeFileSync(file, 'null')],
])('a bad report is none, and one line in the log: %s', (cause, spoil) => {
  const { channel, folder, file, lines } = channelRig();
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${file}.good`, signed({}));
  spoil(file);
  expect([channel.read(), channel.read()]).toEqual([undefined, undefined]);
  expect(lines).toEqual([expect.stringContaining(cause)]);
  rmSync(file, { recursive: true });
  renameSync(`${file}.good`, file);
  expect(channel.read().highlights).toEqual([]);
});

test('a zombie and a reused process id count as dead, whatever the name of the process', async () => {
  const { root, channel, folder, file } = channelRig();
  mkdirSync(folder, { recursive: true });
  const name = join(root, 'a) Z (b');
  symlinkSync('/bin/cat', name);
  // The parent becomes sleep, which collects no child.
  const parent = start('sh', ['-c', 'exec 3<&0; "$0" <&3 & echo $!; exec sleep 600', name]);
  await parent.printed('\n');
  const pid = Number(parent.stdout);
  const stat = () => readFileSync(`/proc/${pid}/stat`, 'utf8');
  await until(() => stat().includes('a) Z (b'));
  writeFileSync(file, signed({ started: startOfProcess(pid) - 1 }, pid));
  expect(channel.read()).toBeUndefined();
  writeFileSync(file, signed({}, pid));
  expect(channel.read()).toBeDefined();
  await until(() => readFileSync(`/proc/${parent.child.pid}/comm`, 'utf8') === 'sleep\n');
  parent.child.stdin.end();
  await until(() => stat().includes('(b) Z'));
  expect(channel.read()).toBeUndefined();
});

test('the last report of a KOReader that has ended can still be had', async () => {
  const { root, channel } = channelRig();
  expect(channel.readLast()).toBeUndefined();
  const koreader = await startKoreader(root);
  await koreader.open(BOOK);
  const { run } = channel.read();
  await koreader.turnTo(300);
  await koreader.close();
  await koreader.kill();
  expect([channel.read(), channel.readLast()]).toMatchObject([undefined, { run, closed: { page: 300 } }]);
});

test('the survey follows the installation, remembers an ended KOReader, and makes nothing', async () => {
  const { root, channel } = channelRig();
  expect(channel.survey()).toEqual({ koreader: false, plugin: false, heard: false });
  expect(readdirSync(root)).toEqual([]);
  const plugin = join(root, 'mnt/us/koreader/plugins/kindle-mqtt.koplugin');
  mkdirSync(dirname(plugin), { recursive: true });
  writeFileSync(join(root, 'mnt/us/koreader/reader.lua'), '');
  expect(channel.survey()).toEqual({ koreader: true, plugin: false, heard: false });
  cpSync(PLUGIN, plugin, { recursive: true });
  await (await startKoreader(root, { plugin })).kill();
  expect(channel.survey()).toEqual({ koreader: true, plugin: true, heard: true });
});

test('fields of the wrong type, range or length are dropped or cut', () => {
  const book = {
    path: '/a',
    title: 'é'.repeat(999),
    authors: ' a \n\n'.repeat(99),
    series: ['x'],
    chapter: '\ud800',
    page: 1.5,
    pages: -1,
    progress: 100.1,
    finished: 'yes',
    pageLabel: 17,
    minutesLeft: -1,
    chapterMinutesLeft: 0,
  };
  const highlights = [3, 3, 2, '4', 5].map((number) => ({ number, path: '/a', text: 'x' }));
  const marked = [{ number: 1 }, { number: 2, path: '/b' }, { path: '/c' }];
  const { report } = parseReport(
    signed({ book, closed: { title: 'No path' }, highlights, marked, inputs: -1, nightMode: 1 }),
  );
  expect(report).toEqual({
    run: expect.any(String),
    book: {
      path: '/a',
      title: 'é'.repeat(256),
      authors: Array(16).fill('a'),
      chapter: '\ufffd',
      finished: false,
      chapterMinutesLeft: 0,
    },
    marked: [{ number: 2, path: '/b', authors: [] }],
    highlights: [highlights[0], highlights[4]],
  });
});

test('no JSON makes the parser throw, or gives a book of another shape', () => {
  const keys = 'path title authors page progress finished number text'.split(' ');
  const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.integer({ min: -5, max: 200 }), fc.string());
  const thing = fc.oneof(value, fc.record(Object.fromEntries(keys.map((key) => [key, value]))));
  fc.assert(
    fc.property(thing, fc.oneof(value, fc.array(thing)), (raw, list) => {
      const { book, highlights } = parseReport(signed({ book: raw, highlights: list })).report;
      for (const { path, title = '', page = 1, progress = 0 } of [...(book ? [book] : []), ...highlights]) {
        expect([typeof path, typeof title]).toEqual(['string', 'string']);
        expect(Number.isInteger(page) && page > 0 && progress >= 0 && progress <= 100).toBe(true);
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});
