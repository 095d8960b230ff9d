// The channel's folder and files, written here by hand so that no KOReader has to run.
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startOfProcess } from '../../src/reading/koreader/channel.ts';
import { parseReport } from '../../src/reading/koreader/report.ts';
import { until } from '../support/wait.js';
import { channelRig } from './rig.js';

const signed = (fields) =>
  JSON.stringify({ pid: process.pid, started: startOfProcess(process.pid), ...fields });

/** Replaces a file in one step, as the plugin does. */
function replace(path, content) {
  writeFileSync(`${path}.draft`, content, 'latin1');
  renameSync(`${path}.draft`, path);
}

/** Starts the channel. Gives the `inputs` of the report at each callback, as a list that grows. */
async function follow(channel) {
  const told = [];
  channel.start(() => told.push(channel.read()?.inputs));
  await until(() => told.length > 0);
  return told;
}

test('only the report and the cover bring a callback, and a new report keeps the cover', async () => {
  const { channel, folder, file, lines } = channelRig();
  const told = await follow(channel);
  expect(channel.cover('/a')).toBeUndefined();
  replace(join(folder, 'cover'), '"/a"\n\xff\xd8');
  await until(() => told.length === 2);
  const cover = channel.cover('/a');
  expect(cover.toString('hex')).toBe('ffd8');

  for (const name of ['commands', 'other']) replace(join(folder, name), '');
  channel.show('Ding');
  replace(file, signed({ inputs: 1 }));
  await until(() => told.includes(1));
  expect([told, lines]).toEqual([[undefined, undefined, 1], []]);
  expect(channel.cover('/a')).toBe(cover);
});

test('a folder that could not be made is noticed when the plugin makes it, with no reading in between', async () => {
  const { root, channel, folder, file } = channelRig();
  writeFileSync(join(root, 'var'), '');
  const told = await follow(channel);
  writeFileSync(join(root, 'other'), '');
  rmSync(join(root, 'var'));
  mkdirSync(folder, { recursive: true });
  replace(file, signed({ inputs: 1 }));
  await until(() => told.includes(1));
  expect(told).toEqual([undefined, 1]);
});

test('reading leaves no file open', () => {
  const { channel, folder, file } = channelRig();
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, signed({}));
  channel.read();
  const links = readdirSync('/proc/self/fd').map((descriptor) => `/proc/self/fd/${descriptor}`);
  expect(links.filter(existsSync).map((link) => readlinkSync(link))).not.toContain(file);
});

test('a stop right after the start brings no callback, and a reading after it watches nothing', async () => {
  const { channel, folder } = channelRig();
  const told = [];
  channel.start(() => told.push('changed'));
  channel.stop();
  rmSync(folder, { recursive: true });
  channel.read();
  await new Promise(setImmediate);
  expect([told, readdirSync(join(folder, '..'))]).toEqual([[], []]);
});

test('the watch does not keep the process alive', () => {
  const watchers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'FSEventWrap').length;
  const before = watchers();
  channelRig().channel.start(() => {});
  expect(watchers()).toBe(before);
});

test('a message is private, the folders above it are not, and a draft that was left behind does no harm', () => {
  const { root, channel, folder, lines } = channelRig();
  channel.show('Ding');
  writeFileSync(join(folder, 'message.new'), 'left behind');
  channel.show('Dong');
  const modeOf = (path) => statSync(path).mode & 0o777;
  const ordinary = join(root, 'ordinary');
  mkdirSync(ordinary);
  const message = join(folder, 'message');
  expect([readFileSync(message, 'utf8'), readdirSync(folder), lines]).toEqual(['Dong', ['message'], []]);
  expect([message, folder, join(root, 'var/tmp')].map(modeOf)).toEqual([0o600, 0o700, modeOf(ordinary)]);
});

test('a report of exactly 256 kB is read', () => {
  const { channel, folder, file } = channelRig();
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, signed({ inputs: 1 }).padEnd(256 * 1024));
  expect(channel.read().inputs).toBe(1);
});

test('a bad report and a bad cover each get a line of their own', () => {
  const { channel, folder, file, lines } = channelRig();
  mkdirSync(folder, { recursive: true });
  for (const path of [file, join(folder, 'cover')]) writeFileSync(path, 'wrong');
  expect([channel.read(), channel.cover('/a')]).toEqual([undefined, undefined]);
  expect(lines).toEqual(
    ['report', 'cover'].map((what) => expect.stringContaining(`read KOReader's ${what}`)),
  );
});

test("a report needs its writer's start, and keeps only the last eight highlights that are whole", () => {
  expect(parseReport('{"pid":1}')).toBeUndefined();
  const highlights = Array.from({ length: 9 }, (_, index) => ({ number: index + 1, path: '/a', text: 'x' }));
  Object.assign(highlights[2], { text: ' ' });
  Object.assign(highlights[3], { path: undefined });
  const { report } = parseReport(signed({ highlights, book: { path: '/a', progress: '50' } }));
  expect(report.highlights.map(({ number }) => number)).toEqual([2, 5, 6, 7, 8, 9]);
  expect(report.book).toEqual({ path: '/a', authors: [], finished: false });
});
