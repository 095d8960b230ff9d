import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadSqlite, SQLITE_INTERRUPT } from '../../src/sqlite/binding.ts';
import { catalogue } from '../reading/catalogue.js';

const ask = (sql, limits, parameters = [], { path } = catalogue()) =>
  loadSqlite().query(path, sql, parameters, { rows: 2, bytes: 8, ms: 60_000, ...limits });
const ENDLESS = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n';

test('values are converted, up to the very limits', async () => {
  expect(await ask("VALUES (1, 2.5, ?1), (NULL, x'00', ?2)", {}, ['🐋', 'a\0é'])).toEqual([
    [1, 2.5, '🐋'],
    [null, null, 'a\0é'],
  ]);
});

test.each([
  ['rows', ENDLESS],
  ['bytes', "VALUES ('12345'), ('6789')"],
  ['columns', 'SELECT * FROM Entries LIMIT 0'],
])('too many %s are refused', async (_, sql) => {
  await expect(ask(sql)).rejects.toThrow('too large');
});

test('an endless query leaves the main thread free, and is ended', async () => {
  let ticked = false;
  const query = ask(`${ENDLESS} WHERE i < 0`, { ms: 100 });
  setImmediate(() => {
    ticked = true;
  });
  await expect(query).rejects.toMatchObject({ status: SQLITE_INTERRUPT });
  expect(ticked).toBe(true);
});

test('a query cannot write', async () => {
  const fixture = catalogue();
  const before = readFileSync(fixture.path);
  await expect(ask('DELETE FROM Series', {}, [], fixture)).rejects.toThrow('readonly');
  expect(readFileSync(fixture.path).equals(before)).toBe(true);
});
