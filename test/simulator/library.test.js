import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, watch } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { coverJpeg, placeholderJpeg, SimulatedLibrary } from '../../src/simulator/library.ts';
import { catalogue, WHALE, WHALE_ROW } from '../reading/catalogue.js';
import { run } from '../support/process.js';
import { until } from '../support/wait.js';

test("to stock SQLite, the catalogue looks like Amazon's", async () => {
  const { path } = catalogue();
  const facts = `SELECT count(*) FROM pragma_table_info('Entries'); PRAGMA page_size; PRAGMA journal_mode;
    SELECT p_titles_0_nominal FROM Entries WHERE p_cdeGroup IN (SELECT d_seriesId FROM Series);`;
  expect(execFileSync('sqlite3', [path, facts], { encoding: 'utf8' })).toBe('71\n4096\ndelete\nSea Tales\n');
  const sorting = await run('sqlite3', [path, 'SELECT p_uuid FROM Entries ORDER BY p_titles_0_collation']);
  expect(sorting.stderr).toContain('no such collation sequence: icu');
});

test('each call is one commit, with a journal that comes and goes', async () => {
  const { library, path } = catalogue();
  const counter = () => readFileSync(path).readUInt32BE(24);
  const before = counter();
  const touched = new Set();
  const watcher = watch(dirname(path), (_, name) => touched.add(name));
  onTestFinished(() => watcher.close());
  library.addMany([{ file: 'a' }, { file: 'b' }]);
  library.update('a', { percent: 5 });
  expect(counter()).toBe(before + 2);
  await until(() => touched.has('cc.db-journal'));
  expect(readdirSync(dirname(path))).toEqual(['cc.db']);
});

test('books and covers outlast the library, which refuses what it cannot do', async () => {
  const { library, database } = catalogue();
  expect(() => library.update('absent', { percent: 1 })).toThrow('has no absent');
  library.close();
  expect(() => library.add(WHALE)).toThrow('closed');
  new SimulatedLibrary(library.root).update(WHALE.file, { percent: 50 });
  expect(await database.latest()).toEqual({ ...WHALE_ROW, percent: 50 });
  expect(readFileSync(join(library.root, WHALE_ROW.thumbnail))).toEqual(WHALE.cover);
});

test('covers have the sizes of real ones, and differ by seed', () => {
  const dimensions = (jpeg) => [7, 5].map((at) => jpeg.readUInt16BE(jpeg.indexOf('ffc0', 'hex') + at));
  expect([placeholderJpeg().length, ...dimensions(placeholderJpeg())]).toEqual([961, 60, 40]);
  const cover = coverJpeg(1);
  expect(dimensions(cover)).toEqual([336, 496]);
  expect(cover.length).toBeGreaterThan(40_000);
  expect(cover.length).toBeLessThan(55_000);
  expect([cover.equals(coverJpeg(1)), cover.equals(coverJpeg(2))]).toEqual([true, false]);
});
