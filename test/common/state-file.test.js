import fs, {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemDisk } from '../../src/common/disk.ts';
import { Log } from '../../src/common/log.ts';
import { StateFile } from '../../src/common/state-file.ts';
import { FakeDisk } from '../support/fake-disk.js';
import { scratch } from '../support/process.js';

const asItIs = (content) => content;

function stateFile(folder, disk) {
  const lines = [];
  const file = new StateFile(folder, 'a.json', 2, new Log((line) => lines.push(line)), disk);
  return { file, lines };
}

/** Gives the list of the files and folders that are flushed from now on, by name. */
function watchFlushes(method) {
  const flushed = [];
  const real = fs[method];
  const spy = vi.spyOn(fs, method).mockImplementation((descriptor, ...rest) => {
    flushed.push(basename(readlinkSync(`/proc/self/fd/${descriptor}`)));
    return real(descriptor, ...rest);
  });
  syncBuiltinESMExports();
  onTestFinished(() => spy.mockRestore() ?? syncBuiltinESMExports());
  return flushed;
}

test.for([
  ['write', 'fsyncSync', ['a.json.new']],
  ['writeDurably', 'fsync', ['a.json.new', 'state']],
])(
  '%s makes the folder, flushes ahead of the renaming, and keeps others out',
  async ([write, method, expected]) => {
    const folder = join(scratch(), 'deep', 'state');
    const flushed = watchFlushes(method);
    const openFiles = readdirSync('/proc/self/fd').length;
    const { file, lines } = stateFile(folder);
    await file[write]({ text: 'é' });
    expect([flushed, readdirSync(folder), lines]).toEqual([expected, ['a.json'], []]);
    expect(readFileSync(join(folder, 'a.json'), 'utf8')).toBe('{"format":2,"text":"é"}\n');
    expect([folder, join(folder, 'a.json')].map((path) => statSync(path).mode & 0o777)).toEqual([
      0o700, 0o600,
    ]);
    expect(stateFile(folder).file.load(asItIs)).toEqual({ text: 'é' });
    expect(readdirSync('/proc/self/fd').length).toBeLessThanOrEqual(openFiles);
  },
);

test('the earlier content can be kept under another name', async () => {
  const folder = scratch();
  const { file } = stateFile(folder);
  for (const count of [1, 2, 3]) expect(await file.writeDurably({ count }, 'old.json')).toBe(true);
  expect(readFileSync(join(folder, 'old.json'), 'utf8')).toContain('"count":2');
});

test.for([false, true])(
  'a power cut at any step leaves the old content or the new (names survive: %j)',
  async (namesSurvive) => {
    const counts = [];
    for (let step = 0; step <= 4; step++) {
      const disk = new FakeDisk();
      disk.put('/s/a.json', '{"format":2,"count":1}');
      let left = step;
      await new Promise((resolve) => {
        disk.beforeChange = () => left-- === 0 && resolve(disk.disconnect());
        stateFile('/s', disk.connect()).file.writeDurably({ count: 2 }).then(resolve);
      });
      disk.cutPower(namesSurvive);
      counts.push(disk.json('/s/a.json').count);
    }
    expect(counts).toEqual(namesSurvive ? [1, 1, 1, 2, 2] : [1, 1, 1, 1, 2]);
  },
);

test('a write that fails says so, leaves no draft, and is logged once until one succeeds', async () => {
  const disk = new FakeDisk();
  const { file, lines } = stateFile('/s', disk.connect());
  const results = [];
  for (const [count, full] of [true, true, false, true].entries()) {
    disk.full = full;
    results.push(await file.writeDurably({ count }));
  }
  expect([results, [...disk.files.keys()], disk.json('/s/a.json').count]).toEqual([
    [false, false, true, false],
    ['/s/a.json'],
    2,
  ]);
  expect(lines).toEqual(
    Array(2).fill(expect.stringMatching(/warn Cannot write \/s\/a.json \(ENOSPC\)\. Check the folder/)),
  );
});

test('a folder that cannot be made fails both kinds of write with one line', async () => {
  const blocker = join(scratch(), 'file');
  writeFileSync(blocker, '');
  const { file, lines } = stateFile(join(blocker, 'state'));
  file.write({});
  expect([lines.length, await file.writeDurably({}), lines.length]).toEqual([1, false, 1]);
});

test('a file system that cannot flush a folder still counts as written', async () => {
  const flush = async (path) => (path.endsWith('.new') ? undefined : Promise.reject(new Error('EINVAL')));
  expect(await stateFile(scratch(), { ...systemDisk, flush }).file.writeDurably({})).toBe(true);
});

test.for([
  ['{', 'it is not JSON'],
  ['{"format":1}', 'its content is wrong'],
  ['{"format":2,"wrong":true}', 'its content is wrong'],
  [`{"format":2}${' '.repeat(2 * 1024 * 1024)}`, 'it is too large'],
])('a damaged file is kept as .bad (%#)', ([text, cause]) => {
  const folder = scratch();
  writeFileSync(join(folder, 'a.json'), text);
  const { file, lines } = stateFile(folder);
  expect([file.load((content) => (content.wrong ? undefined : content)), file.wasDamaged]).toEqual([
    undefined,
    true,
  ]);
  expect([readdirSync(folder), lines]).toEqual([
    ['a.json.bad'],
    [expect.stringMatching(`warn .*${cause}.*a.json.bad`)],
  ]);
});

test.for([
  ['of a later format', '{"format":3}', () => {}, 'warn .*newer kindle-mqtt'],
  [
    'that is damaged and cannot be moved',
    '{',
    (folder) => mkdirSync(join(folder, 'a.json.bad', 'x'), { recursive: true }),
    'not JSON',
  ],
])('a file %s is never written over', async ([, text, prepare, line]) => {
  const folder = scratch();
  writeFileSync(join(folder, 'a.json'), text);
  prepare(folder);
  const { file, lines } = stateFile(folder);
  file.load(asItIs);
  file.write({});
  await file.writeDurably({});
  expect([readFileSync(join(folder, 'a.json'), 'utf8'), lines]).toEqual([
    text,
    [expect.stringMatching(line)],
  ]);
});

test('an absent file, or no folder at all, is no trouble', async () => {
  for (const { file, lines } of [stateFile(scratch()), stateFile(undefined)]) {
    expect([file.load(asItIs), file.wasDamaged, await file.writeDurably({})]).toEqual([
      undefined,
      false,
      true,
    ]);
    file.write({});
    expect(lines).toEqual([]);
  }
});

test('removing passes over an absent file, and no other failure', async () => {
  const path = join(scratch(), 'file');
  writeFileSync(path, '');
  await systemDisk.remove(path);
  await systemDisk.remove(path);
  expect(existsSync(path)).toBe(false);
  await expect(systemDisk.remove(scratch())).rejects.toThrow();
});
