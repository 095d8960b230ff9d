// Both readers and the reading log, in virtual time, with no daemon or broker around them.
import { Log } from '../../src/common/log.ts';
import { READER_APP } from '../../src/lipc/catalogue.ts';
import { BookDatabaseError } from '../../src/reading/amazon/book-database.ts';
import { Library } from '../../src/reading/amazon/library.ts';
import { ReadingLogFiles } from '../../src/reading/log-files.ts';
import { Reading } from '../../src/reading/reading.ts';
import { DeviceState } from '../../src/state/device-state.ts';
import { FakeDisk } from '../support/fake-disk.js';
import { VirtualClock } from '../support/virtual-clock.js';
import { NOON, SETTINGS } from './log-player.js';

export const HOME_APP = 'com.lab126.booklet.home';
export const LOG_FILE = '/s/reading-log.json';

/** Every path is a book at 10 %, but for what `rows` says of it. `asked` lists the look-ups. */
function fakeDatabase() {
  const database = {
    rows: {},
    asked: [],
    /** The code with which every look-up fails. */
    failure: undefined,
    rowOf: (path) => ({
      ...{ path, title: `Title ${path}`, authors: [], percent: 10, readState: 0, isBook: true },
      ...database.rows[path],
    }),
    async answer(question, result) {
      database.asked.push(question);
      if (database.failure) throw new BookDatabaseError(database.failure, 'cc.db', database.failure);
      return result;
    },
    byPath: (path) => database.answer(path, database.rowOf(path)),
    latest: () => database.answer('latest', undefined),
    readStates: (paths) =>
      database.answer(
        `states ${paths}`,
        new Map(paths.map((path) => [path, database.rowOf(path).readState])),
      ),
  };
  return database;
}

/**
 * Starts with the screen on and `app` in front; with `app: null`, appmgrd has not answered yet. `context` is the URI
 * that appmgrd gives when asked. `sent` has the events, and `published` each change of a topic.
 */
export async function readingRig({ disk = new FakeDisk(), app = HOME_APP, context = '', ...given } = {}) {
  const clock = Object.assign(new VirtualClock(), {
    date: () => new Date((given.unixMs ?? NOON) + clock.time),
  });
  const state = new DeviceState(clock);
  const [lines, sent, published, onlyNewest] = [[], [], [], []];
  state.on('value', (topic, payload) => published.push([topic, String(payload)]));
  const log = new Log((line) => lines.push(line), clock);
  const lipc = {
    context,
    get: async () => lipc.context,
    subscribe: async (_service, _event, listener) => Object.assign(lipc, { listener }),
  };
  const database = fakeDatabase();
  const covers = { asked: [], files: {} };
  const cover = async (path) => covers.asked.push(path) && covers.files[path];
  const koreader = {
    report: given.report && { run: 'first', highlights: [], ...given.report },
    start: (changed) => Object.assign(koreader, { changed }),
    read: () => structuredClone(koreader.report),
    readLast: () => undefined,
    cover: () => undefined,
    stop: () => Object.assign(koreader, { isStopped: true }),
    write(report) {
      koreader.report = report && { run: 'first', highlights: [], ...report };
      koreader.changed();
    },
  };
  let seq = 0;
  const parts = {
    koreader,
    library: Object.assign(new Library(database, '', log), { cover }),
    clippings: { check: async (position) => ({ position, highlights: [] }) },
    readingFiles: new ReadingLogFiles('/s', log, disk.connect()),
    kindleZone: () => () => 0,
    nextEventId: () => ({ run: 'r', seq: ++seq }),
    sendEvent: (event) => sent.push(event) && (() => sent.splice(sent.indexOf(event), 1)),
    sendOnlyNewest: (topic) => onlyNewest.push(topic),
    ...given.parts,
  };
  state.set('SCREEN_STATE', '1');
  if (app) state.set('APP', app);
  const reading = new Reading({ state, lipc, clock, log }, parts, { ...SETTINGS, ...given.settings });
  await reading.start();
  await clock.advance(10);

  /** appmgrd says where the owner has gone. */
  const announce = (uri) => lipc.listener({ params: ['app://earlier', uri] });
  return {
    ...{
      clock,
      state,
      lipc,
      database,
      covers,
      koreader,
      disk,
      reading,
      lines,
      sent,
      published,
      onlyNewest,
      announce,
    },
    pass: (ms) => clock.advance(ms),
    values: (topic) => published.filter(([name]) => name === topic).map(([, payload]) => payload),
    /** Each event as its type and its file. */
    events: () => sent.map(({ occurrence }) => `${occurrence.event_type} ${occurrence.names?.file}`),
    logWrites: () => disk.writes.filter((path) => path.startsWith(LOG_FILE)).length,
    configure: (changes) => reading.configure({ ...SETTINGS, ...changes }),
    async open(path, ms = 10) {
      state.set('APP', READER_APP);
      announce(`file://${path}`);
      await clock.advance(ms);
    },
    async goHome(ms = 5000) {
      state.set('APP', HOME_APP);
      announce(`app://${HOME_APP}`);
      await clock.advance(ms);
    },
    async screen(on, ms = 5000) {
      state.set('SCREEN_STATE', on ? '1' : '0');
      await clock.advance(ms);
    },
    /** powerd warns of a suspend, and then calls it off. */
    async nearlySuspend() {
      for (const payload of ['0', '1']) state.set('CONNECTED', payload);
      await clock.advance(10);
    },
    /** Stops, and starts again on the same disk with every event confirmed. */
    async restart(options) {
      await reading.stop();
      for (const event of sent) event.onDone();
      await reading.close();
      return readingRig({ disk, ...options });
    },
  };
}
