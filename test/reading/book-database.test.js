import { execFileSync } from 'node:child_process';
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BookDatabase, BookDatabaseError } from '../../src/reading/amazon/book-database.ts';
import { scratch } from '../support/process.js';
import { rounds } from '../support/rounds.js';
import { at, catalogue, WHALE, WHALE_ROW } from './catalogue.js';

const PATH = WHALE_ROW.path;
const set = (assignments) => `UPDATE Entries SET ${assignments} WHERE p_cdeKey = '${WHALE.key}';`;

describe('what a look-up gives', () => {
  test('each way finds the whole record, wherever the database lies', async () => {
    const other = { file: 'Other.azw3', title: 'Other', series: 'Land Tales', lastAccess: 999 };
    const { database } = catalogue([other, WHALE], join(scratch(), 'a b?mode=rwc#%41é'));
    const found = await Promise.all([database.byPath(PATH), database.byKey(WHALE.key), database.latest()]);
    expect(found).toEqual([WHALE_ROW, WHALE_ROW, WHALE_ROW]);
    for (const stranger of ['', '%', "' OR 1 --", PATH.toUpperCase(), `${PATH}\0`]) {
      expect(await database.byPath(stranger)).toBeUndefined();
      expect(await database.byKey(stranger)).toBeUndefined();
    }
  });

  test('the read states of several books come in one look-up', async () => {
    const { database, library } = catalogue([WHALE, { file: 'B' }, { file: 'C' }]);
    library.update('B', { readState: 1 });
    const states = await database.readStates([PATH, at('B'), at('Absent')]);
    expect(Object.fromEntries(states)).toEqual({ [PATH]: 0, [at('B')]: 1 });
  });

  test('a commit shows in the next look-up', async () => {
    const { database, library } = catalogue();
    await database.byPath(PATH);
    library.update(WHALE.file, { percent: 98.9, readState: 2 });
    expect(await database.byPath(PATH)).toEqual({ ...WHALE_ROW, percent: 98.9, readState: 2 });
  });

  const credit = (kind, display) => ({ kind, name: { display } });
  const credits = (...list) => `j_credits = '${JSON.stringify(list)}'`;
  test.each([
    ['p_percentFinished = 0', { percent: 0 }],
    ['p_percentFinished = 1', { percent: 1 }],
    ['p_percentFinished = 100', { percent: 100 }],
    ...['NULL', '-1', '100.1', "'half'"].map((value) => [
      `p_percentFinished = ${value}`,
      { percent: undefined },
    ]),
    ...[1, 3].map((state) => [`p_readState = ${state}`, { readState: state }]),
    ["p_cdeType = 'EBSP'", { sample: true }],
    ...['NULL', '0', "'0'"].map((value) => [`p_thumbnail = ${value}`, { thumbnail: undefined }]),
    ...['NULL', "' '", "x'ff'"].map((value) => [`p_titles_0_nominal = ${value}`, { title: undefined }]),
    ['p_titles_0_nominal = 1984', { title: '1984' }],
    ["p_titles_0_nominal = CAST(x'41ff' AS TEXT)", { title: 'A\ufffd' }],
    ["p_titles_0_nominal = replace(hex(zeroblob(9000)), '0', '🐋')", { title: '🐋'.repeat(255) }],
    ['p_languages_0 = NULL', { language: undefined }],
    [
      credits(credit('Narrator', 'N'), null, { kind: 'Author' }, credit('Author', 7), credit('Author', 'A')),
      { authors: ['A'] },
    ],
    ...['NULL', "'[{'", "'{}'"].map((value) => [`j_credits = ${value}`, { authors: [] }]),
    ["p_mimeType = 'text/x-shellscript'", { isBook: false }],
    ["p_mimeType = 'application/octet-stream'", { isBook: false }],
    ["p_type = 'Entry:Item:Audible'", { isBook: false }],
    ["p_type = 'Entry:Item:Comic', p_mimeType = NULL", { isBook: true }],
  ])('%s', async (assignment, change) => {
    const { database, sql } = catalogue();
    sql(set(assignment));
    expect(await database.byPath(PATH)).toEqual({ ...WHALE_ROW, ...change });
  });

  test('authors are bounded in number and length', async () => {
    const { database } = catalogue([{ ...WHALE, authors: Array(20).fill('é'.repeat(256)) }]);
    expect((await database.byPath(PATH)).authors).toEqual(Array(16).fill('é'.repeat(255)));
  });

  test('byKey and latest pass over what is in the cloud, and latest over what is no book', async () => {
    const { database, library, sql } = catalogue([
      { file: 'Old copy.azw3', key: WHALE.key, lastAccess: 5 },
      WHALE,
      { file: 'Cloud.azw3', key: 'B0CLOUD', lastAccess: 3000 },
      { file: 'status.sh', mimeType: 'text/x-shellscript', lastAccess: 2000 },
    ]);
    sql("UPDATE Entries SET p_location = NULL, p_isArchived = 1 WHERE p_cdeKey = 'B0CLOUD';");
    expect(await database.byKey('B0CLOUD')).toBeUndefined();
    expect(await database.byKey(WHALE.key)).toEqual(WHALE_ROW);
    expect(await database.latest()).toEqual(WHALE_ROW);
    for (const file of [WHALE.file, 'Old copy.azw3']) library.update(file, { lastAccess: null });
    expect(await database.latest()).toBeUndefined();
  });

  const NO_SERIES = { series: undefined, seriesIndex: undefined };
  test.each([
    ["UPDATE Entries SET p_cdeKey = 'unrelated' WHERE p_cdeType = 'series'", {}],
    [`INSERT INTO Series (d_seriesId, d_itemCdeKey) VALUES ('a nameless one', '${WHALE.key}')`, {}],
    ["UPDATE Entries SET p_cdeGroup = 'another' WHERE p_cdeType = 'series'", NO_SERIES],
    ...['', '1-3', 'Vol. 2'].map((label) => [
      `UPDATE Series SET d_itemPositionLabel = '${label}'`,
      { seriesIndex: undefined },
    ]),
    ...[12, 1.25].map((index) => [
      `UPDATE Series SET d_itemPositionLabel = '${index}'`,
      { seriesIndex: index },
    ]),
    ['DROP TABLE Series', NO_SERIES],
    ['ALTER TABLE Series DROP d_itemPositionLabel', { seriesIndex: undefined }],
    ['ALTER TABLE Series RENAME d_itemCdeKey TO other', NO_SERIES],
    ['ALTER TABLE Entries ADD p_lastOpenTime', {}],
    ['ALTER TABLE Entries RENAME p_cdeKey TO other', { key: undefined, ...NO_SERIES }],
    [
      'ALTER TABLE Entries RENAME p_readState TO a; ALTER TABLE Entries RENAME p_percentFinished TO b',
      { percent: undefined },
    ],
    ['CREATE TRIGGER amazon AFTER UPDATE ON Entries BEGIN SELECT only_amazon_has_this(); END', {}],
  ])('%s', async (statement, change) => {
    const { database, sql } = catalogue();
    sql(`${statement};`);
    expect(await database.byPath(PATH)).toEqual({ ...WHALE_ROW, ...change });
  });
});

describe('failures', () => {
  const ENDLESS_ENTRIES = `DROP TABLE Entries; CREATE VIEW Entries (p_location, p_titles_0_nominal) AS
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i, i FROM n;`;
  const replaceWith =
    (make) =>
    ({ path }) => {
      rmSync(path);
      make(path);
    };
  const hotJournal = ({ path }) => writeFileSync(`${path}-journal`, Buffer.from('d9d505f920a163d7', 'hex'));
  test.each([
    ['no file', 'absent', 'does not exist', ({ path }) => rmSync(path)],
    ['a folder', 'unusable', 'not a file', replaceWith(mkdirSync)],
    ['a pipe', 'unusable', 'not a file', replaceWith((path) => execFileSync('mkfifo', [path]))],
    ['an empty file', 'unusable', 'not a SQLite database', ({ path }) => truncateSync(path)],
    ['a text', 'unusable', 'not a SQLite database', ({ path }) => writeFileSync(path, 'text '.repeat(999))],
    ['a file cut short', 'unusable', 'malformed', ({ path }) => truncateSync(path, 8192)],
    ['WAL mode', 'unusable', 'WAL mode', ({ sql }) => sql('PRAGMA journal_mode = WAL;')],
    ['no Entries', 'unusable', 'no such table: Entries', ({ sql }) => sql('DROP TABLE Entries;')],
    [
      'no location',
      'unusable',
      'p_location',
      ({ sql }) => sql('ALTER TABLE Entries RENAME p_location TO a;'),
    ],
    [
      'no title',
      'unusable',
      'p_titles_0_nominal',
      ({ sql }) => sql('ALTER TABLE Entries RENAME p_titles_0_nominal TO a;'),
    ],
    [
      'a broken Series',
      'unusable',
      'no such table: main.Gone',
      ({ sql }) => sql('DROP TABLE Series; CREATE VIEW Series AS SELECT * FROM Gone;'),
    ],
    [
      'a value beyond the heap',
      'unusable',
      'memory',
      ({ sql }) => sql(set('j_credits = hex(zeroblob(2e6))')),
    ],
    ['a query with no end', 'busy', 'more than 2 s', ({ sql }) => sql(ENDLESS_ENTRIES)],
    ['the journal of a writer that died', 'busy', 'being written', hotJournal],
  ])('%s is %s, names no book and changes nothing', async (_, code, words, spoil) => {
    const fixture = catalogue();
    spoil(fixture);
    const files = readdirSync(dirname(fixture.path));
    const error = await fixture.database.byPath(PATH).catch((failure) => failure);
    expect(error).toBeInstanceOf(BookDatabaseError);
    expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
    expect(error.message).not.toMatch(/Whale/);
    expect(readdirSync(dirname(fixture.path))).toEqual(files);
  });

  test('the journal is sought beside the file that a link names, and a failure does not last', async () => {
    const fixture = catalogue();
    const link = join(scratch(), 'link.db');
    symlinkSync(fixture.path, link);
    const database = new BookDatabase(link);
    hotJournal(fixture);
    await expect(database.latest()).rejects.toMatchObject({ code: 'busy' });
    rmSync(`${fixture.path}-journal`);
    expect(await database.latest()).toEqual(WHALE_ROW);
  });

  test('random damage gives an answer or an error, never a crash', async () => {
    const { database, path } = catalogue();
    const sound = readFileSync(path);
    const used = [...sound.keys()].filter((offset) => sound[offset] !== 0);
    const wounds = fc.array(fc.tuple(fc.nat(used.length - 1), fc.nat(255)), { minLength: 1, maxLength: 8 });
    const outcomes = new Set();
    for (const list of fc.sample(wounds, { seed: 1, numRuns: rounds(200, 40) })) {
      const bytes = Buffer.from(sound);
      for (const [index, value] of list) bytes[used[index]] = value;
      writeFileSync(path, bytes);
      outcomes.add(
        await database.byPath(PATH).then(
          () => 'answer',
          ({ code }) => code,
        ),
      );
    }
    expect(outcomes).toEqual(new Set(['answer', 'unusable']));
  });

  test('only so many look-ups may wait', async () => {
    const { database } = catalogue([]);
    const results = await Promise.allSettled(Array.from({ length: 129 }, () => database.latest()));
    expect(results.map(({ reason }) => reason?.code)).toEqual([...Array(128), 'busy']);
    expect(await database.latest()).toBeUndefined();
  });

  test('the addon is not needed until there is a database, and its absence is explained', async () => {
    const { path } = catalogue();
    vi.resetModules();
    vi.stubEnv('KINDLE_MQTT_ADDON', join(scratch(), 'lipc.node'));
    onTestFinished(() => void vi.unstubAllEnvs());
    const fresh = await import('../../src/reading/amazon/book-database.ts');
    await expect(new fresh.BookDatabase(`${path}2`).latest()).rejects.toMatchObject({ code: 'absent' });
    await expect(new fresh.BookDatabase(path).latest()).rejects.toMatchObject({
      code: 'unusable',
      message: expect.stringMatching(/did not load \(.*sqlite\.node.*npm run build/),
    });
  });
});

test('look-ups leave no trace: no change, no file, not even for a moment, and nothing open', async () => {
  const { database, path } = catalogue();
  const traces = () => [
    readFileSync(path).toString('hex'),
    ...[path, dirname(path)].map((p) => statSync(p).ctimeMs),
  ];
  const before = traces();
  await Promise.all([database.byPath(at('absent')), database.byKey(WHALE.key), database.latest()]);
  expect(traces()).toEqual(before);
  const links = readdirSync('/proc/self/fd').map((fd) => `/proc/self/fd/${fd}`);
  const open = links
    .filter((link) => statSync(link, { throwIfNoEntry: false }))
    .map((link) => readlinkSync(link));
  expect(open).not.toContain(path);
});
