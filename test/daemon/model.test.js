import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { MAX_HISTORY } from '../../src/delivery/entries.ts';
import { MAX_BACKLOG } from '../../src/delivery/outbox.ts';
import { rounds } from '../support/rounds.js';
import { fakeWorld, settingsOf } from './fake-world.js';

const SCHEDULES = rounds(2000, 100);
const STEPS = 25;
const MODES = ['up', 'up', 'up', 'refused', 'blackhole', 'silent', 'denied', 'torn', 'torn', 'cut'];
/** What a broker hangs up at. Most take everything. */
const REFUSALS = [
  ...Array(5).fill(() => false),
  ({ size }) => size > 2048,
  ({ topic }) => topic === 'KINDLE/BOOK',
  ({ topic }) => topic === 'KINDLE/LAST_SEEN',
  ({ topic }) => topic.startsWith('homeassistant/'),
  ({ topic }) => topic.endsWith('/SCREEN_STATE/set'),
  ({ subscribes }) => subscribes,
];
const COVERS = [undefined, Buffer.alloc(300, 'a'), Buffer.alloc(3000, 'b')];
const PAUSES_MS = [0, 0, 0, 1, 4, 9, 14, 30, 600, 3000, 11_000];
const SETTINGS = ['', 'qos = 1', 'mode = "persistent"\n[control]\nallow = ["screen"]'].map(settingsOf);

/** A small generator, so that a failure's seed replays it. */
function randomOf(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 8) % limit;
  };
  return { below, pick: (items) => items[below(items.length)] };
}

function actionsOf({ kindle, network, clock, lipc }, { below, pick }, truth) {
  const toggleCharger = () => {
    kindle.setCharging(!kindle.powerd.get('isCharging'));
    truth.events++;
  };
  const toggleCover = () => {
    kindle.screenOn ? kindle.sleep() : kindle.wake();
    truth.screens.push(kindle.screenOn ? '1' : '0');
    truth.events++;
  };
  const drain = () => kindle.powerd.get('battLevel') - 1;
  const suspend = () => {
    if (kindle.screenOn) toggleCover();
    if (below(4)) kindle.readyToSuspend();
    network.killLinks();
    network.mode = pick(MODES);
    kindle.suspend();
    const seconds = pick([1, 95, 3600, 90_000]);
    clock.wallOffset += seconds * 1000;
    kindle.powerd.set('battLevel', drain());
    kindle.resume(seconds);
    if (below(3)) toggleCover();
  };
  const changeNetwork = () => {
    network.mode = pick(MODES);
    network.tearAfter = below(400);
    if (below(2)) network.killLinks();
  };
  const rare = [
    () => Array.from({ length: MAX_HISTORY.event.count + below(20) }, toggleCharger),
    () => {
      network.restartBroker();
      truth.brokerForgot = true;
    },
    ...Array(6).fill(() => (clock.wallOffset += (below(2000) - 1000) * 3_600_000)),
    ...Array(8).fill(() => (lipc.readMs = pick([1, 1, 20, 4000]))),
  ];
  const all = [
    ...[toggleCover, toggleCover, toggleCharger, suspend, changeNetwork, changeNetwork],
    () => kindle.setBattery(drain()),
    () => {
      if (below(2)) return kindle.goHome();
      truth.book = below(3);
      kindle.openBook(`${truth.book}.epub`);
    },
    () => {
      if (kindle.screenOn) return;
      // powerd repeats its warning until it suspends or calls it off.
      kindle.readyToSuspend();
      if (below(2)) kindle.callOffSuspend();
    },
    () => (kindle.wifiUp ? kindle.dropWifi() : kindle.joinWifi()),
    () => pick(rare)(),
  ];
  return { all, suspend };
}

function expectedOf(kindle, { book }) {
  const app = kindle.appmgrd.get('activeApp');
  return {
    SCREEN_STATE: String(Number(kindle.screenOn)),
    BATTERY_STATE: String(kindle.powerd.get('battLevel')),
    CHARGING: String(kindle.powerd.get('isCharging')),
    CONNECTED: kindle.powerd.get('state') === 'readyToSuspend' ? '0' : '1',
    APP: app,
    READING: String(Number(kindle.screenOn && app.endsWith('reader'))),
    BOOK: kindle.reader.get('allReaderData'),
    BOOK_TITLE: book === undefined ? undefined : `Title ${book}`,
    FRONTLIGHT: '10',
  };
}

function assertOrder({ values, events, lines }, truth) {
  const levels = values('BATTERY_STATE').map(Number);
  assert.deepEqual(
    levels,
    levels.toSorted((a, b) => b - a),
    'an older battery level followed a newer one',
  );
  let position = 0;
  for (const value of values('SCREEN_STATE'))
    position = position < 0 ? -1 : truth.screens.indexOf(value, position);
  assert.ok(position >= 0, 'the screen states are not in the order that they had');

  const arrived = [...new Set(events().map(({ seq }) => seq))];
  assert.deepEqual(
    arrived,
    arrived.toSorted((a, b) => a - b),
    'an event came first after a later one',
  );
  const logged = [...lines.join('').matchAll(/seq (\d+) to (\d+)/g)];
  for (let seq = 1; seq <= Math.max(truth.events, ...arrived); seq++) {
    assert.ok(
      arrived.includes(seq) || logged.some(([, from, to]) => from <= seq && seq <= to),
      `event ${seq} vanished`,
    );
  }
  return logged.length > 0;
}

async function play(seed, seen) {
  const random = randomOf(seed);
  const settings = random.pick(SETTINGS);
  const world = await fakeWorld({ settings, latencyMs: random.pick([1, 5, 40]) });
  const { kindle, network, clock, lipc, daemon } = world;
  for (const book of [0, 1, 2])
    kindle.addBook({ file: `${book}.epub`, title: `Title ${book}`, cover: COVERS[book] });
  network.strict = random.below(10) === 0;
  const refuses = random.pick(REFUSALS);
  const refused = new Set();
  network.refuses = (packet) => refuses(packet) && refused.add(packet.topic);
  const truth = { screens: ['1'], events: 0, brokerForgot: false };
  const actions = actionsOf(world, random, truth);

  for (let step = 0; step < STEPS; step++) {
    random.pick(actions.all)();
    await world.pass(random.pick(PAUSES_MS));
    const { waiting, offline } = daemon.outbox;
    assert.ok(
      waiting.length <= (offline ? MAX_HISTORY.event.count + 100 : MAX_BACKLOG.count),
      'the outbox is over its limit',
    );
    assert.ok(network.open.length <= 1, 'two connections are open');
    assert.ok(clock.own <= 24, 'timers pile up');
  }

  // Nothing tells a oneshot client that its broker has restarted empty; the next wake repairs that.
  if (truth.brokerForgot) actions.suspend();
  network.mode = 'up';
  if (!kindle.wifiUp) kindle.joinWifi();
  lipc.readMs = 1;
  await world.pass(30_000);
  // Settled: only refused messages wait, and no connection has been opened for a while.
  const { outbox, delivery } = daemon;
  let links;
  do {
    assert.ok(clock.now() < 1_500_000, 'the outbox never drains');
    links = network.links.length;
    await world.pass(15_001);
  } while (
    network.links.length > links ||
    outbox.waiting.some(({ topic }) => !refused.has(topic)) ||
    delivery.session?.underWay.length > 0 ||
    delivery.broker.backOff.timer.running ||
    delivery.retry.running
  );

  const blamed = Array.from(
    world.lines.join('').matchAll(/each time at (?:the subscription to )?(\S+)\. /g),
    ([, topic]) => topic,
  );
  assert.equal(new Set(blamed).size, blamed.length, 'a refusal was logged twice');
  seen.refusals += blamed.length > 0;

  const expected = expectedOf(kindle, truth);
  if (refused.has('KINDLE/BOOK')) expected.BOOK = undefined;
  const actual = Object.fromEntries(Object.keys(expected).map((topic) => [topic, world.retained(topic)]));
  assert.deepEqual(actual, expected);
  // A cover may be missing, but is never another book's.
  assert.ok(
    [undefined, COVERS[truth.book]?.toString()].includes(world.retained('BOOK_COVER')),
    'a wrong cover',
  );
  seen.drops += assertOrder(world, truth);
  seen.repeats += world.events().length > new Set(world.events().map(({ seq }) => seq)).size;

  const held =
    settings.broker.mode === 'persistent' &&
    expected.CONNECTED === '1' &&
    (kindle.screenOn || expected.CHARGING === '1');
  if (settings.allow.length > 0)
    assert.equal(world.retained('LISTENING'), held && !refused.has('KINDLE/+/set') ? '1' : '0');
  if (!kindle.screenOn && expected.CHARGING === '0')
    assert.equal(clock.own + network.open.length, 0, 'something runs on battery with the screen off');
  const attempts = network.links.length;
  await world.pass(30_000);
  assert.ok(network.links.length - attempts <= 2, 'the daemon loops');
}

test(`${SCHEDULES} seeded schedules of events, outages, suspends and torn connections end in the right state`, async () => {
  const seen = { drops: 0, repeats: 0, refusals: 0 };
  for (let seed = 0; seed < SCHEDULES; seed++) {
    await play(seed, seen).catch((error) => {
      throw new Error(`Seed ${seed}: ${error.message}`, { cause: error });
    });
  }
  // The schedules do reach the hard cases.
  expect(seen.drops).toBeGreaterThan(SCHEDULES / 100);
  expect(seen.refusals).toBeGreaterThan(SCHEDULES / 100);
  expect(seen.repeats).toBeGreaterThan(SCHEDULES / 100);
}, 600_000);
