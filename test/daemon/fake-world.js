// The real daemon and the simulated Kindle's services, in virtual time and with no bus between them.
import { Log } from '../../src/common/log.ts';
import { parseConfig } from '../../src/config/parse.ts';
import { Daemon } from '../../src/daemon/daemon.ts';
import { Store } from '../../src/daemon/store.ts';
import { knownType } from '../../src/lipc/catalogue.ts';
import { LipcError } from '../../src/lipc/errors.ts';
import { BookDatabaseError } from '../../src/reading/amazon/book-database.ts';
import { Library } from '../../src/reading/amazon/library.ts';
import { ReadingRecord } from '../../src/reading/reading-record.ts';
import { SimulatedKindle } from '../../src/simulator/kindle.ts';
import { FakeNetwork } from './fake-network.js';

const settle = () => new Promise(setImmediate);

class FakeClock {
  time = 0;
  wallOffset = Date.UTC(2030, 0, 1);
  timers = [];
  now = () => this.time;
  date = () => new Date(this.wallOffset + this.time);

  /** How many timers the daemon itself has running. */
  get own() {
    return this.timers.filter(({ owner }) => !owner).length;
  }

  after(ms, run, owner) {
    const timer = { at: this.time + Math.max(0, ms), run, owner };
    this.timers.splice(this.timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return () => {
      this.timers = this.timers.filter((other) => other !== timer);
    };
  }

  async advance(ms) {
    const end = this.time + ms;
    await settle();
    while (this.timers[0]?.at <= end) {
      const { at, run } = this.timers.shift();
      this.time = at;
      run();
      await settle();
    }
    this.time = end;
  }
}

/** Both the simulator's wire and the daemon's LIPC. */
class FakeBus {
  handlers = new Map();
  listeners = new Set();
  /** A read takes the value at once, and hands it over this much later. */
  readMs = 1;
  calls = [];

  constructor(clock) {
    this.clock = clock;
  }

  async askBus(member, _signature, [name]) {
    if (member === 'ReleaseName') this.handlers.delete(name);
    else this.signal('org.freedesktop.DBus', 'NameOwnerChanged', '', [name, '', ':1.1']);
  }

  signal(service, name, _signature, params) {
    for (const entry of [...this.listeners]) {
      if (entry.service === service && (entry.event ?? name) === name)
        entry.listener({ service, name, params });
    }
  }

  reply(call, _signature, [status, value]) {
    this.clock.after(this.readMs, () => call.settle(status, value), 'bus');
  }

  async subscribe(service, event, listener) {
    const entry = { service, event, listener };
    this.listeners.add(entry);
    return { unsubscribe: () => this.listeners.delete(entry) };
  }

  subscribeAll = (service, listener) => this.subscribe(service, undefined, listener);
  get = (service, property) => this.call(service, `get${property}${knownType(service, property) ?? 'Int'}`);
  set = (service, property, value) =>
    this.call(service, `set${property}${knownType(service, property)}`, [value]);

  call(service, member, body) {
    this.calls.push(member);
    return new Promise((resolve, reject) => {
      const cancel = this.clock.after(10_000, () => finish(15), 'bus');
      const finish = (status, value) => {
        cancel();
        if (status) reject(new LipcError(status, 'lipcErr', { service }));
        else resolve(value);
      };
      const handler = this.handlers.get(service);
      if (handler) handler({ member, body, settle: finish });
      else finish(3);
    });
  }
}

/** Both the simulator's book database and the daemon's. The real one is too slow for days of virtual time. */
class FakeDatabase {
  rows = new Map();
  covers = new Map();
  /** The code with which every look-up fails. */
  failure = undefined;
  lookUps = 0;

  constructor(clock) {
    this.clock = clock;
  }

  add({ file, cover, mimeType, ...book }) {
    const path = `/mnt/us/documents/${file}`;
    this.rows.set(path, {
      authors: [],
      ...book,
      path,
      finished: false,
      isBook: !mimeType,
      thumbnail: cover && path,
    });
    this.covers.set(path, cover);
  }

  update(file, { percent, readState, lastAccess }) {
    const row = this.rows.get(`/mnt/us/documents/${file}`);
    Object.assign(row, { percent: percent ?? row.percent, finished: readState === 2 || row.finished });
    if (lastAccess) this.newest = row;
  }

  byPath = (path) => this.find((row) => row.path === path);
  byKey = (key) => this.find((row) => row.key === key);
  latest = () => this.find((row) => row === this.newest);

  async find(wanted) {
    this.lookUps++;
    const row = structuredClone([...this.rows.values()].find(wanted));
    await new Promise((resolve) => this.clock.after(2, resolve, 'flash'));
    if (this.failure) throw new BookDatabaseError(this.failure, 'cc.db', this.failure);
    return row;
  }
}

/** The plugin's end and the daemon's. A `report` that is set without `write` is a death. */
class FakeKoreader {
  report = undefined;
  messages = [];
  start = (changed) => Object.assign(this, { changed });
  read = () => structuredClone(this.report);
  show = (text) => this.messages.push(text);
  stop() {}

  write(report) {
    this.report = { run: 'first', highlights: [], ...report };
    this.changed?.();
  }
}

/** reading.json in memory. `flash.text` outlives a daemon. */
function recordOn(flash, log) {
  const record = new ReadingRecord(undefined, log);
  Object.assign(record.data, JSON.parse(flash.text ?? '{}'));
  record.written = JSON.stringify(record.data);
  record.file.writeDurably = async (data) => {
    if (!flash.full) Object.assign(flash, { text: JSON.stringify(data), writes: (flash.writes ?? 0) + 1 });
    return !flash.full;
  };
  return record;
}

export function settingsOf(toml = '') {
  const config = parseConfig(Buffer.from(`[broker]\nurl = "broker.example"\n${toml}`), 'test');
  return { ...config, access: config.broker };
}

/** `prepare` gets the world just before the daemon starts. */
export async function fakeWorld({
  settings = settingsOf(),
  latencyMs,
  prepare,
  absent = [],
  lacks,
  flash = {},
} = {}) {
  const clock = new FakeClock();
  const lipc = new FakeBus(clock);
  const database = new FakeDatabase(clock);
  const amazons = { date: clock.date, after: (ms, run) => clock.after(ms, run, 'amazon') };
  const kindle = new SimulatedKindle(lipc, { lacks, library: database, clock: amazons });
  for (const service of kindle.services) if (!absent.includes(service.name)) await service.join();
  const network = new FakeNetwork(clock, latencyMs);
  const lines = [];
  const log = new Log((line) => lines.push(line), clock);
  const identity = { id: 'kindletest', model: 'Kindle' };
  const library = Object.assign(new Library(database, '', log), {
    cover: async (path) => database.covers.get(path),
  });
  const koreader = new FakeKoreader();
  const files = { store: new Store(undefined, log), record: recordOn(flash, log), library, koreader };
  const daemon = new Daemon({ lipc, network, log, identity, ...files }, settings, () => {});
  const world = { clock, lipc, kindle, network, lines, daemon, database, koreader, flash };
  await prepare?.(world);
  await daemon.start();
  return {
    ...world,
    pass: (ms) => clock.advance(ms),
    retained: (topic) => network.retained.get(`KINDLE/${topic}`),
    values: (topic) => network.values(`KINDLE/${topic}`),
    events: () => network.values('KINDLE/EVENT').map((payload) => JSON.parse(payload)),
  };
}

/** Started, with the screen off and nothing left to do. */
export async function quietWorld(options) {
  const world = await fakeWorld(options);
  await world.pass(20_000);
  world.kindle.sleep();
  await world.pass(5000);
  world.network.links.length = 0;
  world.lipc.calls.length = 0;
  return world;
}
