// The real daemon and the simulated Kindle's services, in virtual time and with no bus between them.
import { Log } from '../../src/common/log.ts';
import { parseConfig } from '../../src/config/parse.ts';
import { Daemon } from '../../src/daemon/daemon.ts';
import { Store } from '../../src/daemon/store.ts';
import { knownType } from '../../src/lipc/catalogue.ts';
import { LipcError } from '../../src/lipc/errors.ts';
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
  set = (service, property, value) => this.call(service, `set${property}Int`, [value]);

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

export function settingsOf(toml = '') {
  const config = parseConfig(Buffer.from(`[broker]\nurl = "broker.example"\n${toml}`), 'test');
  return { ...config, access: config.broker };
}

/** `prepare` gets the world just before the daemon starts. */
export async function fakeWorld({ settings = settingsOf(), latencyMs, prepare, absent = [], lacks } = {}) {
  const clock = new FakeClock();
  const lipc = new FakeBus(clock);
  const kindle = new SimulatedKindle(lipc, { lacks });
  for (const service of kindle.services) if (!absent.includes(service.name)) await service.join();
  const network = new FakeNetwork(clock, latencyMs);
  const lines = [];
  const log = new Log((line) => lines.push(line), clock);
  const identity = { id: 'kindletest', model: 'Kindle' };
  const daemon = new Daemon(
    { lipc, network, log, store: new Store(undefined, log), identity },
    settings,
    () => {},
  );
  const world = { clock, lipc, kindle, network, lines, daemon };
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
