// The real daemon and the simulated Kindle's services, in virtual time and with no bus between them.
import { Log } from '../../src/common/log.ts';
import { parseConfig } from '../../src/config/parse.ts';
import { Daemon } from '../../src/daemon/daemon.ts';
import { Store } from '../../src/daemon/store.ts';
import { knownType } from '../../src/lipc/catalogue.ts';
import { LipcError } from '../../src/lipc/errors.ts';
import { BookDatabaseError } from '../../src/reading/amazon/book-database.ts';
import { Library } from '../../src/reading/amazon/library.ts';
import { ReadingLogFiles } from '../../src/reading/log-files.ts';
import { SimulatedKindle } from '../../src/simulator/kindle.ts';
import { FakeDisk } from '../support/fake-disk.js';
import { FakeNetwork } from './fake-network.js';

const settle = () => new Promise(setImmediate);

export class FakeClock {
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
    const owners = member === 'ReleaseName' ? [':1.1', ''] : ['', ':1.1'];
    this.signal('org.freedesktop.DBus', 'NameOwnerChanged', '', [name, ...owners]);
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
  getAny = (service, property) => this.get(service, property);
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

/** My Clippings.txt, as a list of highlights. */
class FakeClippings {
  entries = [];

  async check(position) {
    if (position?.size === this.entries.length) return { position, highlights: [] };
    const highlights = position ? this.entries.slice(position.size) : [];
    return { position: { size: this.entries.length }, highlights };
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
      readState: 0,
      isBook: !mimeType,
      thumbnail: cover && path,
    });
    this.covers.set(path, cover);
  }

  update(file, { percent, readState, lastAccess }) {
    const row = this.rows.get(`/mnt/us/documents/${file}`);
    Object.assign(row, { percent: percent ?? row.percent, readState: readState ?? row.readState });
    if (lastAccess) this.newest = row;
  }

  byPath = (path) => this.find((row) => row.path === path);
  byKey = (key) => this.find((row) => row.key === key);
  latest = () => this.find((row) => row === this.newest);

  async readStates(paths) {
    const rows = await Promise.all(paths.map(this.byPath));
    return new Map(rows.filter(Boolean).map(({ path, readState }) => [path, readState]));
  }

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
  readLast = () => structuredClone(this.lastWritten);
  show = (text) => this.messages.push(text);
  commands = [];
  covers = new Map();
  cover = (path) => this.covers.get(path);
  send = (command) => this.report !== undefined && this.commands.push(command) > 0;
  stop() {}

  write(report) {
    this.report = { run: 'first', highlights: [], ...report };
    this.lastWritten = this.report;
    this.changed?.();
  }

  /** The process is gone before the daemon can read this report. */
  writeAndEnd(report) {
    this.report = undefined;
    this.lastWritten = { run: 'first', highlights: [], ...report };
    this.changed?.();
  }
}

export function settingsOf(toml = '') {
  const config = parseConfig(Buffer.from(`[broker]\nurl = "broker.example"\n${toml}`), 'test');
  return { ...config, access: config.broker };
}

/** The simulated Kindle and its broker. All of this outlives a daemon. */
async function fakeDevice({ latencyMs, absent = [], lacks }) {
  const clock = new FakeClock();
  const lipc = new FakeBus(clock);
  const database = new FakeDatabase(clock);
  const amazons = { date: clock.date, after: (ms, run) => clock.after(ms, run, 'amazon') };
  const kindle = new SimulatedKindle(lipc, { lacks, library: database, clock: amazons });
  for (const service of kindle.services) if (!absent.includes(service.name)) await service.join();
  const network = new FakeNetwork(clock, latencyMs);
  const [koreader, clippings, disk] = [new FakeKoreader(), new FakeClippings(), new FakeDisk()];
  return { clock, lipc, kindle, network, database, koreader, clippings, disk, lines: [] };
}

/** `prepare` gets the world just before the daemon starts. `parts` are added to what the daemon is given. */
export async function fakeWorld({ settings = settingsOf(), prepare, parts, device, ...options } = {}) {
  device ??= await fakeDevice(options);
  const { clock, lipc, network, database, koreader, clippings, disk, lines } = device;
  const log = new Log((line) => lines.push(line), clock);
  const library = Object.assign(new Library(database, '', log), {
    cover: async (path) => database.covers.get(path),
  });
  const given = {
    ...{ lipc, network, log, library, koreader, clippings },
    identity: { id: 'kindletest', model: 'Kindle' },
    store: new Store(undefined, log),
    readingFiles: new ReadingLogFiles('/state', log, disk.connect()),
    kindleZone: () => () => 0,
    ...parts,
  };
  const daemon = new Daemon(given, settings, () => {});
  await prepare?.({ ...device, daemon });
  await daemon.start();

  /** Ends the daemon with no warning. What it has written may not be on the flash yet. */
  const kill = () => {
    disk.disconnect();
    lipc.listeners.clear();
    koreader.changed = undefined;
    network.killLinks();
    clock.timers = clock.timers.filter(({ owner }) => owner === 'amazon');
  };
  return {
    ...device,
    daemon,
    kill,
    async stop() {
      await Promise.all([daemon.stop(), clock.advance(5000)]);
      kill();
    },
    /** Starts another daemon on the same Kindle, after `stop` or `kill`. */
    startAgain: (changes) => fakeWorld({ settings, parts, device, ...changes }),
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
