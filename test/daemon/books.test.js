// Both readers, with real parts: the bus, SQLite, the plugin under luajit, the daemon's process and Mosquitto.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { APPMGRD, PILLOW } from '../../src/lipc/catalogue.ts';
import { coverJpeg, placeholderJpeg } from '../../src/simulator/covers.ts';
import { discovered } from '../home-assistant/checker.js';
import { prepareRig, runOnDevice, startRig } from '../support/daemon.js';
import { startKoreader } from '../support/koreader.js';
import { sleep, until } from '../support/wait.js';

const BOOK = { file: 'Émile "1".azw3', title: 'Émile', authors: ['Rousseau, J.', 'B'], key: 'B000000001' };
const EMMA = { file: '/mnt/us/books/emma.epub', title: 'Emma', authors: 'Jane Austen', pages: 200 };
const MESSAGES = 'mode = "persistent"\n[control]\nallow = ["message"]\n';
const storedLog = async ({ stateDir }) => JSON.parse(readFileSync(join(stateDir, 'reading-log.json'))).log;
const info = ({ seen }) => JSON.parse(seen.last('KINDLE/BOOK_INFO') ?? '{}');

test("Amazon's reader: the book's row and cover, the late percent, and all of it again after a restart", {
  tags: ['slow'],
}, async () => {
  const rig = await startRig();
  const { kindle, seen } = rig;
  kindle.addBook({
    ...BOOK,
    series: 'Works',
    seriesIndex: 2,
    language: 'fr',
    percent: 1,
    cover: coverJpeg(1),
  });
  kindle.openBook(BOOK.file);
  await seen.sees('KINDLE/BOOK_COVER');
  expect(seen.messages.find(({ topic }) => topic === 'KINDLE/BOOK_COVER').bytes.equals(coverJpeg(1))).toBe(
    true,
  );
  const expected = { ...BOOK, series: 'Works', series_index: 2, language: 'fr', reader: 'kindle' };
  expect(info(rig)).toEqual({ ...expected, progress: 1, seconds: 0 });

  await sleep(1100);
  kindle.readTo(12.34);
  kindle.goHome();
  await seen.until(() => rig.events().length === 2);
  expect(rig.events()[1]).toMatchObject({ event_type: 'book_closed', progress: 12.3 });
  const seconds = seen.last('KINDLE/READING_TIME');
  expect(Number(seconds)).toBeGreaterThan(0);
  expect(readdirSync(join(rig.root, 'var/local'))).toEqual(['cc.db']);

  await until(async () => (await storedLog(rig).catch(() => {}))?.events.length === 0);
  await rig.daemon.stop('SIGKILL');
  seen.messages.length = 0;
  await rig.launch();
  await seen.sees('KINDLE/BOOK_COVER');
  await seen.sees('KINDLE/READING_TIME', seconds);
  expect([info(rig), rig.events()]).toEqual([{ ...expected, progress: 12.3, seconds: Number(seconds) }, []]);
  expect(statSync(join(rig.stateDir, 'reading.json')).mode & 0o777).toBe(0o600);
  // What the first release needs in order to start on this folder.
  expect(rig.state()).toEqual({
    format: 1,
    id: expect.any(String),
    retained: expect.any(Array),
    components: expect.any(Object),
  });

  kindle.addBook({ file: 'Plain.pdf', cover: placeholderJpeg() });
  kindle.openBook('Plain.pdf');
  await seen.sees('KINDLE/BOOK_COVER', '');
});

test('a damaged database and a damaged reading.json each cost a line, and doctor names sources but no book', async () => {
  const rig = await startRig();
  rig.kindle.addBook(BOOK);
  rig.kindle.openBook(BOOK.file);
  await rig.seen.sees('KINDLE/BOOK_TITLE', BOOK.title);
  const doctor = async () => (await runOnDevice(['doctor'], rig)).stdout;
  const report = await doctor();
  expect(report).toMatch(/^ok +books.*\n.*activeContext yes.*\nok +KOReader: not installed/m);
  expect(report).not.toMatch(/mile|Rousseau|B000/);

  await rig.daemon.stop();
  rig.library.update = () => {}; // Amazon's late write would fail on the damage.
  writeFileSync(rig.library.path, readFileSync(rig.library.path).fill(7, 100));
  writeFileSync(join(rig.stateDir, 'reading.json'), '{"format":1,"seconds":-1}');
  rig.kindle.openBook('Other "2".azw3');
  await rig.launch();
  await rig.seen.sees('KINDLE/BOOK_TITLE', 'Other "2"');
  expect(rig.lines(/ warn /)).toEqual([
    expect.stringContaining('reading.json.bad'),
    expect.stringContaining('book database'),
  ]);
  expect(await doctor()).toMatch(/^warn books/m);
});

test('the config is read when the cable comes out, and again before a book is named', async () => {
  const rig = await startRig();
  const { kindle, seen } = rig;
  kindle.addBook(BOOK);
  kindle.enterDriveMode();
  rig.configure('[reading]\nidle_minutes = 9');
  kindle.leaveDriveMode();
  await rig.daemon.printed('New settings');
  rig.configure('[reading]\ndetails = false');
  kindle.openBook(BOOK.file);
  await seen.until(() => rig.events().some(({ event_type }) => event_type === 'book_opened'));
  expect(seen.messages.map(({ payload }) => payload).join()).not.toMatch(/mile|Rousseau/);
});

test('details = false takes back what an earlier start has left, with no state folder to tell', async () => {
  const rig = await prepareRig({ config: '[reading]\ndetails = false' });
  for (const name of ['BOOK', 'BOOK_FILE', 'BOOK_COVER'])
    await rig.seen.client.publishAsync(`KINDLE/${name}`, 'Old', { retain: true, qos: 1 });
  await rig.launch();
  await rig.seen.sees('KINDLE/READING');
  expect(Object.keys(await rig.broker.retained()).filter((topic) => topic.includes('BOOK'))).toEqual([]);
});

test('the real plugin: pages, a highlight, a message, the end of the book, and a kill', async () => {
  const rig = await startRig({ config: `${MESSAGES}[reading]\nhighlights = true` });
  const { seen, kindle } = rig;
  kindle.openScriptlet('koreader.sh');
  const koreader = await startKoreader(rig.root);
  await koreader.open(EMMA);
  await seen.sees('KINDLE/READING', '1');
  await seen.sees('KINDLE/BOOK_AUTHOR', 'Jane Austen');
  await discovered(seen, ['page', 'book_title', 'set_message']);
  expect((await runOnDevice(['doctor'], rig)).stdout).toContain(
    'ok   KOReader: its plugin has been heard from',
  );

  const text = '"]] .. os.exit() -- %s <b>{0}</b>';
  await seen.sees('KINDLE/LISTENING', '1');
  await seen.client.publishAsync('KINDLE/MESSAGE/set', text);
  await until(() => readdirSync(join(rig.root, 'var/tmp/kindle-mqtt')).includes('message'));
  await koreader.turnTo(100);
  expect([koreader.messages, kindle.alerts]).toEqual([[text], []]);

  await koreader.dismiss();
  await koreader.highlight('A "line"');
  await koreader.turnTo(200);
  await koreader.endOfBook();
  await koreader.close();
  await seen.sees('KINDLE/READING', '0');
  await seen.until(() => rig.events().length === 4);
  expect(info(rig)).toMatchObject({ page: 200, pages: 200, progress: 100, reader: 'koreader' });
  expect(rig.events()).toMatchObject([
    { event_type: 'book_opened', title: 'Emma' },
    { event_type: 'highlight', title: 'Emma', text: 'A "line"', page: 100 },
    { event_type: 'book_finished' },
    { event_type: 'book_closed', progress: 100 },
  ]);

  await koreader.open(EMMA);
  await seen.sees('KINDLE/READING', '1');
  await koreader.kill();
  kindle.goHome();
  await seen.sees('KINDLE/READING', '0');
});

test('KOReader may start first, and without the framework', async () => {
  const rig = await prepareRig({ kindle: { absent: [APPMGRD, PILLOW] } });
  const koreader = await startKoreader(rig.root);
  await koreader.open({ file: '/mnt/us/No metadata.pdf', pages: 10 });
  await rig.launch();
  await rig.seen.sees('KINDLE/READING', '1');
  await rig.seen.sees('KINDLE/BOOK_TITLE', 'No metadata');
  await koreader.close();
  await rig.seen.sees('KINDLE/READING', '0');
});

test("a message reaches Amazon's alert, and a retained one does not", async () => {
  const rig = await prepareRig({ config: MESSAGES });
  await rig.seen.client.publishAsync('KINDLE/MESSAGE/set', 'old', { retain: true, qos: 1 });
  await rig.launch();
  await rig.seen.sees('KINDLE/LISTENING', '1');
  await rig.seen.client.publishAsync('KINDLE/MESSAGE/set', Buffer.from([...Buffer.from('Tür 😀\0'), 0xff]));
  await until(() => rig.kindle.alerts.length > 0);
  expect(rig.kindle.alerts.map((json) => JSON.parse(json).clientParams)).toEqual([
    {
      ...{ alertId: 'appAlert1', show: true, autoHide: 30_000 },
      customStrings: [
        { matchStr: 'alertTitle', replaceStr: 'Message' },
        { matchStr: 'alertText', replaceStr: 'Tür 😀 \ufffd' },
      ],
    },
  ]);
});
