import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { Log } from '../../src/common/log.ts';
import { Clippings } from '../../src/reading/amazon/clippings.ts';
import { Library } from '../../src/reading/amazon/library.ts';
import { SimulatedClippings } from '../../src/simulator/clippings.ts';
import { coverJpeg, placeholderJpeg } from '../../src/simulator/covers.ts';
import { scratch } from '../support/process.js';

const BOOK = { title: 'The Salt Road', authors: ['Ada Marsh', 'Bo Lind'] };
const REPLACED = 'info My Clippings.txt was replaced or edited. The entries in it now bring no events.';
const TOO_NEW =
  "info Highlights from Amazon's reader need firmware older than 5.19, so My Clippings.txt is left alone.";
const unreadable = (reason) =>
  `info Cannot read My Clippings.txt (${reason}). New highlights wait for the next look.`;
const numbered = (count) => Array.from({ length: count }, (_, index) => `Passage ${index}`);

function put(path, content) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
}

/** `look` gives the new passages, and keeps the position as JSON, as the daemon does. */
function kindle(...earlier) {
  const root = scratch();
  const reader = new SimulatedClippings(root);
  reader.setFirmware('5.17.1');
  const lines = [];
  const clippings = new Clippings(root, new Log((line) => lines.push(line.slice(21, -1))));
  const rig = {
    root,
    reader,
    lines,
    clippings,
    path: reader.path,
    add: (...texts) => texts.map((text) => reader.highlight({ ...BOOK, text })),
    async look() {
      const { position, highlights } = await clippings.check(rig.position);
      rig.position = position && JSON.parse(JSON.stringify(position));
      return highlights.map(({ text }) => text);
    },
  };
  rig.add(...earlier);
  return rig;
}

test('only what is added after the first look is found, and only once', async () => {
  const { reader, clippings, path, lines, add } = kindle(...numbered(200));
  const first = await clippings.check(undefined);
  expect(first).toEqual({
    position: { size: fs.statSync(path).size, fingerprint: expect.stringMatching(/^[\da-f]{8}$/) },
    highlights: [],
  });
  reader.highlight({ ...BOOK, text: 'The tide turned.', note: 'At last', page: 12 });
  reader.bookmark(BOOK, 13);
  reader.highlight({ title: 'notes', text: 'Plain' });
  const second = await clippings.check(first.position);
  expect(second.highlights).toStrictEqual([
    { ...BOOK, text: 'The tide turned.', note: 'At last', page: 12 },
    { title: 'notes', text: 'Plain' },
  ]);
  const third = await clippings.check(second.position);
  expect(third.highlights).toEqual([]);
  expect(third.position).toBe(second.position);
  add('One more');
  expect((await clippings.check(third.position)).highlights).toHaveLength(1);
  expect(lines).toEqual([]);
  const held = fs.readdirSync('/proc/self/fd').filter((fd) => {
    const info = fs.statSync(`/proc/self/fd/${fd}`, { throwIfNoEntry: false });
    return info?.isFile() && info.ino === fs.statSync(path).ino;
  });
  expect(held).toEqual([]);
});

test('a file that appears brings its first entries, also after the old one was deleted', async () => {
  const rig = kindle();
  expect(await rig.look()).toEqual([]);
  expect((await rig.clippings.check(rig.position)).position).toBe(rig.position);
  rig.add('A', 'B');
  expect(await rig.look()).toEqual(['A', 'B']);
  fs.rmSync(rig.path);
  expect(await rig.look()).toEqual([]);
  rig.add('C', 'D', 'E');
  expect(await rig.look()).toEqual(['C', 'D', 'E']);
  expect([await rig.look(), rig.lines]).toEqual([[], []]);
});

test('a file that was moved away and back is read on from where it was', async () => {
  const rig = kindle('A', 'B');
  await rig.look();
  fs.renameSync(rig.path, `${rig.path}.away`);
  await rig.look();
  fs.renameSync(`${rig.path}.away`, rig.path);
  expect(await rig.look()).toEqual([]);
  expect(rig.position.missing).toBeUndefined();
  rig.add('C');
  expect(await rig.look()).toEqual(['C']);
});

test.for([
  [50, 50],
  [51, 0],
])('a new file with %d entries brings %d', async ([count, expected]) => {
  const rig = kindle();
  await rig.look();
  rig.add(...numbered(count));
  expect(await rig.look()).toEqual(numbered(expected));
  expect(await rig.look()).toEqual([]);
});

test.for([
  ['emptied', () => ''],
  ['shortened', (text) => text.slice(0, text.indexOf('Passage 10'))],
  ['edited at its start', (text) => text.replace('Passage 0', 'Massage 0') + text],
  ['edited at its end', (text) => text.replace('Passage 19', 'Massage 19') + text],
  ['replaced by a longer one', (text) => text.replaceAll('Salt', 'Silk').repeat(2)],
  ['replaced by one of the same size', (text) => text.replaceAll('Salt', 'Silk')],
  ['replaced by other text', () => 'No entries here.\r\n'.repeat(20_000)],
])('a file that was %s brings nothing, and later entries count again', async ([, change]) => {
  const rig = kindle(...numbered(20));
  await rig.look();
  fs.writeFileSync(rig.path, change(fs.readFileSync(rig.path, 'utf8')));
  expect(await rig.look()).toEqual([]);
  rig.add('Later');
  expect(await rig.look()).toEqual(['Later']);
  expect(rig.lines).toEqual([REPLACED]);
});

test('an entry is found when its writing ends, even if the first look fell into its title', async () => {
  const rig = kindle('Old');
  const before = fs.statSync(rig.path).size;
  rig.add('New');
  const bytes = fs.readFileSync(rig.path);
  const seen = [];
  for (const length of [before + 6, bytes.length - 16, bytes.length - 5, bytes.length]) {
    fs.writeFileSync(rig.path, bytes.subarray(0, length));
    const { position, highlights } = await rig.clippings.check(rig.position);
    rig.position = position;
    seen.push(highlights);
  }
  expect(seen).toEqual([[], [], [], [{ ...BOOK, text: 'New' }]]);
});

test('a look gives 50 highlights, and the next one the rest', async () => {
  const rig = kindle('Old');
  await rig.look();
  rig.add(...numbered(60));
  expect([await rig.look(), await rig.look()]).toEqual([numbered(50), numbered(60).slice(50)]);
});

test.for([
  [128 * 1024, ['New'], []],
  [128 * 1024 + 1, [], [REPLACED]],
])('growth by %d bytes brings %j', async ([growth, expected, lines]) => {
  const rig = kindle('Old');
  await rig.look();
  rig.add('New');
  fs.truncateSync(rig.path, rig.position.size + growth);
  expect([await rig.look(), rig.lines]).toEqual([expected, lines]);
});

test('while the drive is away the position is kept, and no first one is taken', async () => {
  const rig = kindle('Old');
  await rig.look();
  rig.add('New');
  fs.renameSync(join(rig.root, 'mnt/us'), join(rig.root, 'away'));
  expect((await rig.clippings.check(rig.position)).position).toBe(rig.position);
  expect(await rig.clippings.check(undefined)).toEqual({ position: undefined, highlights: [] });
  expect(rig.lines).toEqual([unreadable('ENOENT')]);
  fs.renameSync(join(rig.root, 'away'), join(rig.root, 'mnt/us'));
  expect(await rig.look()).toEqual(['New']);
});

test("something else under the file's name is not opened", async () => {
  const rig = kindle();
  fs.mkdirSync(rig.path);
  expect([await rig.look(), rig.position, rig.lines]).toEqual([
    [],
    undefined,
    [unreadable('it is not a file')],
  ]);
});

test.for([{ size: -1 }, { size: 1.5 }, { size: '9' }, { size: 1e12 }, {}])(
  'the damaged position %j is replaced by a good one',
  async (damage) => {
    const rig = kindle('Old');
    rig.position = { fingerprint: 'x', ...damage };
    expect(await rig.look()).toEqual([]);
    rig.add('New');
    expect(await rig.look()).toEqual(['New']);
  },
);

test('two looks at once do not give a highlight twice', async () => {
  const rig = kindle('Old');
  await rig.look();
  rig.add('New');
  expect(await Promise.all([rig.look(), rig.look()])).toEqual([['New'], []]);
  expect(await rig.look()).toEqual([]);
});

test.for([
  ['4.1.4', true],
  ['5.9.7', true],
  ['5.18.6', true],
  ['5.19', false],
  ['5.20.1', false],
  ['6.0.1', false],
  ['Next', false],
])('on firmware %s, reading the file is %s', async ([version, allowed]) => {
  const rig = kindle('Old');
  await rig.look();
  rig.add('New');
  rig.reader.setFirmware(version);
  expect([await rig.look(), await rig.look()]).toEqual([allowed ? ['New'] : [], []]);
  expect(rig.lines).toEqual(allowed ? [] : [TOO_NEW]);
});

test("without a version file, the newer firmware's annotations folder decides", async () => {
  const rig = kindle('Old');
  fs.rmSync(join(rig.root, 'etc/prettyversion.txt'));
  await rig.look();
  rig.add('A');
  expect(await rig.look()).toEqual(['A']);
  fs.mkdirSync(join(rig.root, 'mnt/us/system/ksdk/.annotations'), { recursive: true });
  rig.add('B');
  expect([await rig.look(), rig.lines]).toEqual([[], [TOO_NEW]]);
});

const [OWN, COPY] = [coverJpeg(1), coverJpeg(2)];
test.for([
  ['a real thumbnail is preferred', OWN, COPY, OWN],
  ["Calibre's copy stands in for a placeholder", placeholderJpeg(), COPY, COPY],
  ["Calibre's copy stands in for a missing thumbnail", undefined, COPY, COPY],
  ['a placeholder with no copy is no cover', placeholderJpeg(), undefined, undefined],
  ['a copy that is no picture is no cover', placeholderJpeg(), Buffer.alloc(5000), undefined],
])('%s', async ([, thumbnail, copy, expected]) => {
  const root = scratch();
  const name = 'thumbnail_B00TEST_EBOK_portrait.jpg';
  if (thumbnail) put(`${root}/mnt/us/system/thumbnails/${name}`, thumbnail);
  if (copy) put(`${root}/mnt/us/amazon-cover-bug/${name}`, copy);
  const cover = await new Library({}, root, new Log()).cover(`/mnt/us/system/thumbnails/${name}`);
  expect(cover?.toString('base64')).toBe(expected?.toString('base64'));
});
