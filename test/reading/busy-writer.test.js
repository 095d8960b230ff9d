// Debian's sqlite3 as a writer that takes real locks and never waits for one.
import { describe, expect, test } from 'vitest';
import { loadSqlite } from '../../src/sqlite/binding.ts';
import { run, start } from '../support/process.js';
import { at, catalogue } from './catalogue.js';

const BOOK = { file: 'Book.azw3', key: 'B01', title: '0', authors: ['0'], series: '0', seriesIndex: 0 };
const ENOUGH = 40;

/** Puts one number into four places, in three rows of two tables. */
const edition = (number) => `
  UPDATE Entries SET p_titles_0_nominal = '${number}',
    j_credits = '[{"kind":"Author","name":{"display":"${number}"}}]';
  UPDATE Series SET d_itemPositionLabel = '${number}';`;

const numbersIn = ({ title, authors, series, seriesIndex }) =>
  new Set([title, authors[0], series, String(seriesIndex)]);

/** `tell` resolves once the writer has run the statements. */
function startWriter(mode) {
  const fixture = catalogue([BOOK]);
  fixture.sql('');
  const writer = start('sqlite3', [fixture.path]);
  const tell = (statements) =>
    new Promise((resolve) => {
      const listen = (text) => text.includes('done') && resolve(writer.child.stdout.off('data', listen));
      writer.child.stdout.on('data', listen);
      writer.child.stdin.write(`${statements}\nSELECT 'done';\n`);
    });
  writer.child.stdin.write(
    `PRAGMA busy_timeout = 0; PRAGMA synchronous = OFF; PRAGMA journal_mode = ${mode};\n`,
  );
  return { ...fixture, writer, tell };
}

/** Calls `look` over and over while the writer commits in bursts, until `enough`. */
async function race({ tell }, look, enough) {
  let over = false;
  const writing = (async () => {
    for (let number = 1; !over; number += 3) {
      await tell([0, 1, 2].map((step) => `BEGIN; ${edition(number + step)} COMMIT;`).join('\n'));
      await new Promise((resolve) => setTimeout(resolve, number % 5));
    }
  })();
  try {
    while (!enough()) await look();
  } finally {
    over = true;
    await writing;
  }
}

describe.each(['DELETE', 'TRUNCATE', 'PERSIST'])('journal mode %s', (mode) => {
  test('the writer never fails, and no record is torn', async () => {
    const rig = startWriter(mode);
    const editions = new Set();
    let refusals = 0;
    const look = () =>
      rig.database.byPath(at(BOOK.file)).then(
        (record) => {
          expect(numbersIn(record).size).toBe(1);
          editions.add(record.title);
        },
        ({ code }) => {
          expect(code).toBe('busy');
          refusals++;
        },
      );
    await race(rig, look, () => editions.size >= ENOUGH && refusals >= ENOUGH);
    expect(rig.writer.stderr).toBe('');
  });

  test('what a large transaction has put in the file before its commit is never given', async () => {
    const { database, path, tell } = startWriter(mode);
    await tell(`PRAGMA cache_size = 2; BEGIN; ${edition(1)} CREATE TABLE filler AS SELECT zeroblob(99999);`);
    const limits = { rows: 1, bytes: 99, ms: 9999 };
    expect(await loadSqlite().query(path, 'SELECT d_itemPositionLabel FROM Series', [], limits)).toEqual([
      ['1'],
    ]);
    await expect(database.latest()).rejects.toMatchObject({ code: 'busy' });
    await tell('ROLLBACK;');
    expect(numbersIn(await database.latest())).toEqual(new Set(['0']));
  });
});

describe('the race can be lost', () => {
  test('by a reader with no guard, which gets a torn record', async () => {
    const rig = startWriter('DELETE');
    const ask = async (sql) =>
      (await loadSqlite().query(rig.path, sql, [], { rows: 1, bytes: 99, ms: 9999 }))[0][0];
    let pair = [];
    const look = async () => {
      pair = [
        await ask('SELECT max(p_titles_0_nominal) FROM Entries'),
        await ask('SELECT d_itemPositionLabel FROM Series'),
      ];
    };
    await race(rig, look, () => pair[0] !== pair[1]);
    expect(pair[0]).not.toBe(pair[1]);
  });

  test('by a reader that takes a lock, which makes the writer fail', async () => {
    const rig = startWriter('DELETE');
    const input = 'SELECT count(*) FROM Series;\n'.repeat(500);
    await race(
      rig,
      () => run('sqlite3', ['-readonly', rig.path], { input }),
      () => rig.writer.stderr !== '',
    );
    expect(rig.writer.stderr).toContain('database is locked');
  });
});
