// Every way in which a writer's steps can fall between a reader's, on real files.
import {
  copyFileSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { OverlapError, readUndisturbed } from '../../src/sqlite/snapshot.ts';
import { scratch } from '../support/process.js';

const hooks = vi.hoisted(() => ({}));
vi.mock('node:fs', async (original) => {
  const fs = await original();
  return {
    ...fs,
    open(...args) {
      hooks.pause();
      fs.open(...args);
    },
    fstat: (file, done) => fs.fstat(file, (error, info) => done(error, Object.assign(info, hooks.times))),
  };
});
beforeEach(() => void Object.assign(hooks, { pause() {}, times: {} }));

const [COUNTER, FIRST, SECOND] = [27, 100, 101];
/** Before each of four looks and two reads. */
const PAUSES = 6;

function makeDatabase(path = join(scratch(), 'cc.db')) {
  writeFileSync(path, 'SQLite format 3'.padEnd(102, '\0'));
  return path;
}

function poke(path, offset, value) {
  const bytes = readFileSync(path);
  bytes[offset] = value;
  writeFileSync(path, bytes, { flag: 'r+' });
}

/** For each step, the pause in which it happens; the last choice is "after the reader has ended". */
function* schedules(steps, earliest = 0) {
  if (steps === 0) return yield [];
  for (let pause = earliest; pause <= PAUSES; pause++)
    for (const rest of schedules(steps - 1, pause)) yield [pause, ...rest];
}

const ENDINGS = {
  DELETE: (journal) => rmSync(journal),
  TRUNCATE: (journal) => truncateSync(journal),
  PERSIST: (journal) => poke(journal, 0, 0),
};

test.each([
  ['DELETE', [COUNTER, FIRST, SECOND]],
  ['DELETE', [FIRST, COUNTER, SECOND]],
  ['TRUNCATE', [COUNTER, FIRST, SECOND]],
  ['PERSIST', [FIRST, COUNTER, SECOND]],
])('no half of a commit is believed in mode %s, with writes at %j', async (mode, offsets) => {
  // The file's times may be too coarse to help.
  hooks.times = { mtimeMs: 0, ctimeMs: 0 };
  const path = makeDatabase();
  const journal = `${path}-journal`;
  const steps = [
    () => writeFileSync(journal, Buffer.of(0xd9, 0xd5), { flag: 'wx' }),
    ...offsets.map((offset) => () => poke(path, offset, 1)),
    () => ENDINGS[mode](journal),
  ];
  const outcomes = new Set();
  for (const schedule of schedules(steps.length)) {
    for (const offset of offsets) poke(path, offset, 0);
    rmSync(journal, { force: true });
    let pause = 0;
    hooks.pause = () => {
      for (const [index, step] of steps.entries()) if (schedule[index] === pause) step();
      pause++;
    };
    const peek = (offset) => {
      hooks.pause();
      return readFileSync(path)[offset];
    };
    const reading = readUndisturbed(path, async () => `${peek(FIRST)}${peek(SECOND)}`);
    outcomes.add(await reading.catch((error) => error.constructor));
  }
  expect(outcomes).toEqual(new Set(['00', '11', OverlapError]));
});

test.each([
  ['a rollback, which changes only the times', (path) => utimesSync(path, 1, 1)],
  ['removal', rmSync],
  [
    'replacement by a twin',
    (path) => {
      copyFileSync(path, `${path}.new`);
      renameSync(`${path}.new`, path);
    },
    { mtimeMs: 0, ctimeMs: 0 },
  ],
])('%s voids a reading', async (_, disturb, times = {}) => {
  hooks.times = times;
  await expect(readUndisturbed(makeDatabase(), async (path) => disturb(path))).rejects.toThrow(OverlapError);
});

test('a failure counts as damage only if nothing was written meanwhile', async () => {
  const failAfter = (counter) => async (path) => {
    if (counter) poke(path, COUNTER, counter);
    throw new Error('malformed');
  };
  await expect(readUndisturbed(makeDatabase(), failAfter(1))).rejects.toThrow(OverlapError);
  await expect(readUndisturbed(makeDatabase(), failAfter())).rejects.toThrow('malformed');
});
