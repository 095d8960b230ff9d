import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SimulatedKoreader } from '../../src/simulator/koreader.ts';
import { scratch } from '../support/process.js';
import { until } from '../support/wait.js';
import { BOOK, channelRig, pluginRig } from './rig.js';

/** The stand-in's JPEG holds nothing but its size. */
const sizeOf = (jpeg) => jpeg?.toString('latin1').slice(2, -2);
const childrenOf = ({ pid }) => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8');

test('the cover is scaled down, announced, and given only for its own book', async () => {
  const { channel, koreader, folder } = await pluginRig();
  const file = '/mnt/us/a "b"\n.epub';
  let cover;
  channel.start(() => {
    cover = channel.cover(channel.read().book?.path ?? '');
  });
  for (const [size, scaled] of [
    [[1000, 1600], '300x480'],
    [[1600, 1000], '320x200'],
    [[90, 120], '90x120'],
  ]) {
    await koreader.open({ file, cover: size });
    await until(() => sizeOf(cover) === scaled);
  }
  const { path } = channel.read().book;
  expect(channel.cover(path)).toBe(channel.cover(path));
  expect(channel.cover(BOOK.file)).toBeUndefined();
  expect(readdirSync(folder)).toEqual(['commands', 'cover', 'koreader.json']);

  await koreader.change({ cover: false });
  await koreader.send('BookMetadataChanged');
  await until(() => cover === undefined);
  await until(() => koreader.input().then(() => childrenOf(koreader) === ''));
  expect(koreader).toMatchObject({ timers: 0, logged: [] });
});

test('a slow cover holds up no page turn, and is given up for the next book', async () => {
  const slowCover = join(scratch(), 'fifo');
  execFileSync('mkfifo', [slowCover]);
  const { channel, koreader } = await pluginRig({ book: { ...BOOK, cover: [1, 1], slowCover } });
  await koreader.turnTo(2);
  expect([channel.read().book.page, channel.cover(BOOK.file)]).toEqual([2, undefined]);
  await koreader.open({ file: '/b.pdf', cover: [2, 2] });
  await until(() => koreader.input().then(() => childrenOf(koreader) === ''));
  expect(sizeOf(channel.cover('/b.pdf'))).toBe('2x2');
});

test.each([
  ['it is not what the plugin writes', '"/a"\nGIF89a'],
  ['it is not what the plugin writes', '\xff\xd8'],
  ['it is larger than 256 kB', '"/a"\n\xff\xd8'.padEnd(256 * 1024 + 1)],
])('a bad cover is none, and one line in the log: %s', (cause, content) => {
  const { channel, folder, lines } = channelRig();
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'cover'), content, 'latin1');
  expect([channel.cover('/a'), channel.cover('/a')]).toEqual([undefined, undefined]);
  expect(lines).toEqual([expect.stringContaining(cause)]);
});

test('the simulated KOReader has covers too', () => {
  const { root, channel } = channelRig();
  const simulated = new SimulatedKoreader(root);
  onTestFinished(() => simulated.quit());
  const cover = Buffer.from('ffd80a0affd9', 'hex');
  simulated.open({ path: '/a', pages: 1, cover });
  expect(channel.cover('/a')).toEqual(cover);
  simulated.open({ path: '/a', pages: 1 });
  expect(channel.cover('/a')).toBeUndefined();
});
