// Plays random reading in both readers, with restarts, kills, power cuts, a full disk, outages and clock jumps.
// The model counts for itself what was read and done, and the broker's messages are held against that.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fakeWorld, settingsOf } from '../daemon/fake-world.js';
import { rounds } from '../support/rounds.js';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
/** Each step ends with this much time, in which Amazon writes its row and events are stored. */
const SETTLE_MS = 6000;
const SAVE_EVERY_S = 300;
const LETTERS = ['A', 'B', 'C'];
const SETTINGS = settingsOf('[reading]\nhighlights = true\nidle_minutes = 0');

const step = (name, weight, ...more) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...more) });
const STEPS = fc.array(
  fc.oneof(
    step('open', 5, fc.constantFrom('kindle', 'koreader'), fc.constantFrom(...LETTERS)),
    step('read', 6, fc.integer({ min: 1, max: 420 })),
    step('highlight', 3),
    step('finish', 2),
    step('close', 2),
    step('night', 2),
    step('outage', 2),
    step('fullDisk', 1),
    step('clockJump', 1, fc.constantFrom(-60 * 365 * DAY, -90 * DAY, 900 * DAY)),
    step('end', 3, fc.constantFrom('stop', 'kill', 'cut')),
    step('cutDuringWrite', 1, fc.nat(9), fc.boolean()),
  ),
  { minLength: 25, maxLength: 40 },
);

/** An owner and a Kindle. Each method that STEPS names is one step. */
class Model {
  /** The book that is open: `{ reader, title, path }`. */
  book = undefined;
  koreaderRun = 0;
  highlights = [];
  clockError = 0;
  /** The seconds that the log should have, and by how many it may be off through rounding. */
  seconds = 0;
  slack = 1;
  /** The most that each true date can have. */
  secondsByDate = {};
  /** Each deed that should bring an event. One that is `excused` need not, as it could not be stored. */
  deeds = [];
  /** The deeds before this index were done while the disk had room and the power was on. */
  safeDeeds = 0;
  diskWasFull = false;
  powerIsCut = false;

  constructor(world) {
    this.world = world;
  }

  async play([name, ...args]) {
    await this[name](...args);
    await this.pass(SETTLE_MS);
    if (this.powerIsCut) await this.end('cut');
    if (!this.diskWasFull) this.safeDeeds = this.deeds.length;
  }

  async pass(ms) {
    const { clock, pass, kindle } = this.world;
    const trueDate = () => new Date(clock.date().getTime() - this.clockError).toISOString().slice(0, 10);
    const firstDate = trueDate();
    await pass(ms);
    if (!this.book || !kindle.screenOn) return;
    this.seconds += ms / 1000;
    for (const date of new Set([firstDate, trueDate()]))
      this.secondsByDate[date] = (this.secondsByDate[date] ?? 0) + ms / 1000;
  }

  reportKoreader(which, page) {
    const { path, title } = this.book;
    const book = { path, title, authors: [], page, pages: 100, progress: page };
    this.world.koreader.write({
      run: `${this.koreaderRun}`,
      [which]: book,
      highlights: this.highlights.slice(-8),
    });
  }

  async open(reader, letter) {
    await this.close();
    const title = `${reader} ${letter}`;
    this.book = { reader, title, path: `/mnt/us/documents/${title}.epub` };
    this.slack++;
    this.deeds.push({ key: `book_opened ${title}` });
    if (reader === 'kindle') this.world.kindle.openBook(`${title}.epub`);
    else this.reportKoreader('book', 50);
  }

  read(seconds) {
    return this.pass(seconds * 1000);
  }

  async highlight() {
    if (!this.book) return;
    const { reader, title, path } = this.book;
    const text = `passage ${this.deeds.length}`;
    this.deeds.push({ key: `highlight ${text}` });
    if (reader === 'koreader') {
      this.highlights.push({ number: this.highlights.length + 1, path, title, text });
      this.reportKoreader('book', 50);
    } else {
      this.world.clippings.entries.push({ title, text });
      await this.close();
    }
  }

  async finish() {
    const key = `book_finished ${this.book?.title}`;
    if (!this.book || this.deeds.some((deed) => deed.key === key)) return;
    this.deeds.push({ key });
    this.world.kindle.readTo(100);
    await this.close(100);
  }

  async close(page = 50) {
    const { kindle, koreader } = this.world;
    if (!this.book) return;
    this.deeds.push({ key: `book_closed ${this.book.title}` });
    if (this.book.reader === 'kindle') kindle.goHome();
    else {
      this.reportKoreader('closed', page);
      Object.assign(this, { koreaderRun: this.koreaderRun + 1, highlights: [] });
      koreader.report = undefined;
      koreader.changed?.();
    }
    this.book = undefined;
    await this.pass(SETTLE_MS);
  }

  async night() {
    const { kindle, clock } = this.world;
    kindle.sleep();
    await this.pass(SETTLE_MS);
    kindle.suspend();
    clock.wallOffset += DAY;
    kindle.wake('cover', DAY / 1000);
    kindle.joinWifi();
  }

  outage() {
    const { network, kindle } = this.world;
    network.mode = network.mode === 'up' ? 'silent' : 'up';
    kindle.joinWifi();
  }

  fullDisk() {
    this.world.disk.full = !this.world.disk.full;
    this.diskWasFull = true;
  }

  /** A clock that is already wrong is set right. */
  clockJump(ms) {
    const error = this.clockError === 0 ? ms : 0;
    this.world.clock.wallOffset += error - this.clockError;
    this.clockError = error;
  }

  cutDuringWrite(changesUntilCut, namesSurvive) {
    const { disk, kill } = this.world;
    let left = changesUntilCut;
    disk.beforeChange = () => {
      if (left-- > 0) return;
      kill();
      disk.cutPower(namesSurvive);
      this.powerIsCut = true;
    };
  }

  async end(how) {
    const { world, powerIsCut, diskWasFull } = this;
    const { disk } = world;
    disk.beforeChange = () => {};
    if (how === 'stop' && !powerIsCut) await world.stop();
    world.kill();
    if (how === 'cut') disk.cutPower();
    if (powerIsCut || diskWasFull) for (const deed of this.deeds.slice(this.safeDeeds)) deed.excused = true;

    const file = ['reading-log.json', 'reading-log.previous.json'].find((name) =>
      disk.files.has(`/state/${name}`),
    );
    const stored = file ? disk.json(`/state/${file}`).log.totalMs / 1000 : 0;
    // A cut during a write ends the daemon in the middle of a step, which may be seven minutes long.
    const mayLose = diskWasFull
      ? Infinity
      : powerIsCut
        ? 3 * SAVE_EVERY_S
        : how === 'stop'
          ? 0
          : SAVE_EVERY_S;
    expect(stored).toBeLessThanOrEqual(this.seconds + this.slack);
    expect(stored).toBeGreaterThanOrEqual(this.seconds - mayLose - this.slack);
    Object.assign(this, { seconds: stored, slack: 1, powerIsCut: false, diskWasFull: disk.full });
    this.world = await world.startAgain();
    await this.pass(SETTLE_MS);
  }
}

function expectNeverLess(figures) {
  const highest = {};
  for (const [name, value] of figures) {
    expect(value, name).toBeGreaterThanOrEqual(highest[name] ?? 0);
    highest[name] = value;
  }
}

function expectRightTotals({ world: { values, retained }, seconds, slack, secondsByDate }) {
  const logs = values('READING_LOG').map((payload) => JSON.parse(payload));
  const infos = values('BOOK_INFO').map((payload) => JSON.parse(payload));
  const days = logs.flatMap((log) => Object.entries(log.days));
  expectNeverLess(values('READING_TIME').map((total) => ['total', Number(total)]));
  expectNeverLess(logs.map((log) => ['finished', log.books_finished]));
  expectNeverLess(infos.map((info) => [info.file, info.seconds]));
  expectNeverLess(days);
  expect(Math.abs(retained('READING_TIME') - seconds)).toBeLessThanOrEqual(slack + 1);
  for (const [date, filed] of days) expect(filed, date).toBeLessThanOrEqual((secondsByDate[date] ?? -1) + 1);
  expect(Object.keys(logs.at(-1).days)).toEqual([...new Set(days.map(([date]) => date))].sort());
}

function expectEachEventOnce({ world, deeds }) {
  const keysById = new Map();
  for (const { event_type, title, text, run, seq } of world.events()) {
    const key = `${event_type} ${text ?? title}`;
    expect(keysById.get(`${run} ${seq}`) ?? key).toBe(key);
    keysById.set(`${run} ${seq}`, key);
  }
  const told = [...keysById.values()].filter((key) => !key.startsWith('screen'));
  for (const key of new Set([...told, ...deeds.map((deed) => deed.key)])) {
    const count = told.filter((other) => other === key).length;
    const done = deeds.filter((deed) => deed.key === key);
    expect(count, key).toBeLessThanOrEqual(done.length);
    expect(count, key).toBeGreaterThanOrEqual(done.filter(({ excused }) => !excused).length);
  }
}

test('no confirmed second or event is lost or doubled, and none is filed under a wrong date', async () => {
  const property = fc.asyncProperty(STEPS, async (steps) => {
    const prepare = ({ kindle }) => {
      for (const letter of LETTERS)
        kindle.addBook({ file: `kindle ${letter}.epub`, title: `kindle ${letter}`, percent: 50 });
    };
    const model = new Model(await fakeWorld({ settings: SETTINGS, prepare }));
    await model.pass(SETTLE_MS);
    for (const each of steps) await model.play(each);

    await model.play(['end', 'stop']);
    Object.assign(model.world.disk, { full: false });
    Object.assign(model.world.network, { mode: 'up' });
    for (const last of [['close'], ['night'], ['read', 120]]) await model.play(last);
    expectRightTotals(model);
    expectEachEventOnce(model);
  });
  await fc.assert(property, { seed: 18, numRuns: rounds(40, 6), endOnFailure: true });
});
