// When connections start and end.
import { expect, test } from 'vitest';
import { MqttError } from '../../src/mqtt/errors.ts';
import { deliveryRig, fakeListener, HOUR, MINUTE, SECOND, WILL } from './rig.js';

/** The broker has `state` and `bulk`, and nothing is left to do. */
async function settledRig(route) {
  const rig = deliveryRig(route);
  rig.outbox.set('state', '1');
  rig.outbox.set('bulk', '1', 'bulk');
  await rig.pass(SECOND);
  rig.forget();
  return rig;
}

/** The same, after an event has met a network in this `mode` for `ms`. */
async function failingRig(mode, ms, route = { waitForConnack: true }) {
  const rig = await settledRig(route);
  rig.network.mode = mode;
  rig.outbox.tell('event', '1');
  await rig.pass(ms);
  return rig;
}

test('with nothing to send there is no connection and no timer', async () => {
  const { network, delivery, pass, timers } = deliveryRig();
  delivery.hurry();
  delivery.resumed();
  for (const up of [false, true]) delivery.setNetwork(up);
  await pass(HOUR);
  expect([network.links, timers()]).toEqual([[], 0]);
});

test('attempts back off to a minute, each cause is logged once, and the recovery too', async () => {
  const { network, outbox, pass, gaps, lines, problems, forget } = await failingRig('refused', 200 * SECOND);
  expect(gaps()).toEqual([0.5, 1, 2, 4, 8, 16, 32, 60, 60]);
  expect(problems).toEqual(Array(10).fill('Refused.'));
  for (const mode of ['blackhole', 'up']) {
    network.mode = mode;
    await pass(3 * MINUTE);
  }
  expect(lines).toEqual([
    'warn Refused. Retrying quietly.',
    expect.stringMatching(/^warn .* could not be reached in time/),
    'info The broker answers again.',
  ]);
  forget();
  network.mode = 'refused';
  outbox.tell('event', '2');
  await pass(2 * SECOND);
  expect([gaps(), lines.length]).toEqual([[0.5, 1], 4]);
});

test('a new message is tried a second after the last failure, and never later than planned', async () => {
  const { outbox, pass, gaps } = await failingRig('refused', 100);
  outbox.tell('event', '2');
  await pass(7600);
  outbox.tell('event', '3');
  await pass(5000);
  outbox.tell('event', '4');
  await pass(20);
  expect(gaps()).toEqual([0.5, 1, 2, 4, 1, 4.2]);
});

test.for([
  ['hurry', (delivery) => delivery.hurry()],
  ['a wake', (delivery) => delivery.resumed()],
  ['the network coming up', (delivery) => delivery.setNetwork(true)],
])('after %s there is an attempt at once, and the delays start short', async ([, act]) => {
  const { delivery, pass, gaps, forget } = await failingRig('refused', 200 * SECOND);
  forget();
  act(delivery);
  await pass(4 * SECOND);
  expect(gaps()).toEqual([1, 2]);
});

test('a refused login is an error, and is tried every five minutes unless someone is waiting', async () => {
  const { outbox, delivery, pass, gaps, lines } = await failingRig('denied', MINUTE, {});
  outbox.tell('event', '2');
  await pass(10 * MINUTE);
  delivery.hurry();
  await pass(SECOND);
  expect(gaps()).toEqual([300, 300, 60]);
  expect(lines).toEqual([expect.stringMatching(/^error The broker refused the connection \(code 5\)/)]);
});

test('a broker that says it is unavailable is tried as in any outage', async () => {
  const { outbox, network, pass, gaps, lines } = await settledRig({ waitForConnack: true });
  network.handle = (link) => link.events.closed(new MqttError('refused', 'Unavailable.', 3));
  outbox.tell('event', '1');
  await pass(2 * SECOND);
  expect([gaps(), lines]).toEqual([[0.5, 1], ['warn Unavailable. Retrying quietly.']]);
});

test('with no network no timer dials, and each wake, event and message earns one attempt', async () => {
  const { outbox, delivery, network, pass, timers, problems, forget } = await failingRig(
    'refused',
    5 * SECOND,
  );
  delivery.setNetwork(false);
  forget();
  const attempts = [];
  for (const act of [
    () => {},
    () => delivery.resumed(),
    () => delivery.hurry(),
    () => outbox.set('state', '2'),
  ]) {
    act();
    await pass(HOUR);
    attempts.push(network.links.length);
  }
  expect([attempts, timers(), problems.at(-1)]).toEqual([[0, 1, 2, 3], 0, 'Wi-Fi is not connected.']);
});

test.for([
  ['ends in order', 'up', 0],
  ['is cut after the login', 'cut', 30],
])(
  'a connection that %s shows that the network is back, though nothing said so',
  async ([, mode, tearAfter]) => {
    const { outbox, delivery, network, pass, forget } = await settledRig({ waitForConnack: true });
    delivery.setNetwork(false);
    Object.assign(network, { mode, tearAfter });
    for (const payload of ['1', '2']) outbox.tell('event', payload.repeat(20));
    await pass(100);
    forget();
    network.mode = 'refused';
    outbox.tell('event', '3');
    await pass(10 * SECOND);
    expect(network.links.length).toBeGreaterThan(2);
  },
);

test('a refused login is reported as such, whatever is said of the network', async () => {
  const { outbox, delivery, network, pass, problems } = await settledRig();
  delivery.setNetwork(false);
  network.mode = 'denied';
  outbox.tell('event', '1');
  await pass(SECOND);
  expect(problems).toEqual([expect.stringContaining('code 5')]);
});

test('a handshake starts over when the network comes up, and a connection that works is left alone', async () => {
  const { delivery, network, pass, topics, lines } = await failingRig('blackhole', SECOND, {});
  network.mode = 'up';
  delivery.setNetwork(true);
  await pass(7);
  delivery.setNetwork(true);
  await pass(SECOND);
  expect([topics(), network.links.length, lines]).toEqual([['event'], 2, []]);
});

test.for([
  ['a wake', (delivery) => delivery.resumed()],
  ['the loss of the network', (delivery) => delivery.setNetwork(false)],
])('%s drops the connection without a warning, and the next one repeats the state', async ([, act]) => {
  const { delivery, network, pass, topics, lines, problems } = await settledRig({ listener: fakeListener() });
  act(delivery);
  await pass(50);
  expect([network.links.length, topics(), lines, problems]).toEqual([1, ['state'], [], []]);
});

test('a held connection that has lost its network is tried once more, and then left', async () => {
  const { delivery, network, pass, timers } = await settledRig({ listener: fakeListener() });
  network.mode = 'refused';
  delivery.setNetwork(false);
  await pass(HOUR);
  expect([network.links.length, timers()]).toEqual([1, 0]);
});

test.for([
  ['refused', true, ['bulk', 'event', 'state']],
  ['refused', false, ['event', 'state']],
  ['blackhole', true, ['event', 'state']],
])('after a %s outage, with the network up: %s, the broker gets %j', async ([mode, up, expected]) => {
  const { outbox, delivery, network, pass, topics } = await settledRig();
  delivery.setNetwork(up);
  network.mode = mode;
  outbox.tell('event', '1');
  await pass(MINUTE);
  network.mode = 'up';
  delivery.setNetwork(true);
  await pass(SECOND);
  expect(topics().sort()).toEqual(expected);
});

test('the state is repeated once in each outage, however often the link fails', async () => {
  const { outbox, network, pass } = await settledRig({ waitForConnack: true });
  Object.assign(network, { mode: 'torn', tearAfter: 200 });
  const counts = [];
  for (let outage = 0; outage < 2; outage++) {
    for (let count = 0; count < 12; count++) outbox.tell('event', 'x'.repeat(50));
    await pass(3 * MINUTE);
    counts.push(network.values('state').length);
  }
  expect([counts, outbox.waiting]).toEqual([[1, 2], []]);
});

test('events that have become too old during an outage are not sent', async () => {
  const { delivery, network, pass, topics } = await failingRig('refused', SECOND);
  delivery.setNetwork(false);
  await pass(25 * HOUR);
  network.mode = 'up';
  delivery.setNetwork(true);
  await pass(SECOND);
  expect(topics()).toEqual(['state', 'bulk']);
});

async function sentEarly({ outbox, network, pass }, count) {
  network.links.length = 0;
  for (let each = 0; each < count; each++) {
    outbox.tell('event', 'x');
    await pass(SECOND);
  }
  return network.links.map(({ early }) => Number(early)).join('');
}

test('messages go right behind CONNECT, until a broker that has taken them so fails twice', async () => {
  const rig = deliveryRig();
  expect(await sentEarly(rig, 2)).toBe('11');
  rig.network.strict = true;
  expect(await sentEarly(rig, 3)).toBe('10100');
  expect(rig.lines).toEqual([
    'info The broker may dislike messages ahead of its CONNACK. Waiting for it from now on.',
  ]);
});

test('a broker that has never taken them so gets one chance, and with waitForConnack none', async () => {
  const rig = deliveryRig();
  rig.network.strict = true;
  expect(await sentEarly(rig, 2)).toBe('100');
  rig.use({ waitForConnack: true });
  expect(await sentEarly(rig, 1)).toBe('0');
});

test('bulk, a paused topic and the attempt after a failure wait for CONNACK, and cost no chance', async () => {
  const rig = deliveryRig();
  const { outbox, network, pass } = rig;
  const early = () =>
    network.links
      .splice(0)
      .map((link) => Number(link.early ?? 0))
      .join('');
  outbox.set('bulk', '1', 'bulk');
  await pass(SECOND);
  expect(early()).toBe('0');
  network.refuses = ({ topic }) => topic === 'a';
  outbox.set('a', '1');
  await pass(2 * SECOND);
  expect(early()).toBe('1000');
  network.mode = 'refused';
  outbox.tell('event', '1');
  await pass(100);
  network.mode = 'up';
  await pass(SECOND);
  expect([early(), await sentEarly(rig, 1)]).toEqual(['00', '1']);
});

test('silence after an early message is an outage like any other', async () => {
  const { gaps, lines } = await failingRig('silent', 11 * SECOND, {});
  expect([gaps(), lines]).toEqual([[10.5], [expect.stringContaining('did not answer')]]);
});

test('a held connection subscribes after its messages, and ends when it is no longer wanted', async () => {
  const listener = fakeListener(['a', 'b']);
  const { outbox, network, pass, batches, timers } = deliveryRig({ listener });
  network.denies = (filter) => filter === 'b';
  outbox.set('state', '1');
  await pass(SECOND);
  expect([batches(), listener.calls]).toEqual([
    ['state', 'a', 'b'],
    ['granted a', 'denied b', 'caughtUp'],
  ]);
  listener.held = false;
  outbox.set('state', '2');
  await pass(1);
  expect(listener.calls.at(-1)).toBe('stopped');
  listener.held = true;
  await pass(SECOND);
  expect([batches().slice(3), network.links.length]).toEqual([['state', 'a', 'b'], 1]);
  listener.held = false;
  outbox.set('state', '3');
  await pass(SECOND);
  expect([network.open.length, timers()]).toEqual([0, 0]);
});

test('a held connection pings after 30 s without a write, however often it is woken for nothing', async () => {
  const { outbox, network, pass } = deliveryRig({ listener: fakeListener() });
  await pass(SECOND);
  const [link] = network.links;
  for (let count = 0; count < 10; count++) {
    outbox.set('a', '1');
    outbox.discardWaiting('a');
    await pass(10 * SECOND);
  }
  expect(link.writes).toBe(1 + 3);
});

test('a broker that restarts gets everything back, and has recovered once the connection has lasted', async () => {
  const listener = fakeListener();
  const { outbox, network, pass, lines } = deliveryRig({ listener });
  outbox.set('bulk', '1', 'bulk');
  await pass(SECOND);
  network.restartBroker();
  await pass(29 * SECOND);
  expect([network.retained.has('bulk'), listener.calls]).toEqual([true, ['caughtUp', 'stopped', 'caughtUp']]);
  expect(lines).toHaveLength(1);
  await pass(2 * SECOND);
  expect(lines.at(-1)).toBe('info The broker answers again.');
});

test('two devices with one client id do not evict each other at full speed', async () => {
  const { outbox, network, pass } = deliveryRig({ listener: fakeListener(), options: { will: WILL } });
  outbox.set('connected', '1');
  for (let second = 0; second < 120; second++) {
    await pass(SECOND);
    if (network.session) network.hangUp(network.session);
  }
  expect(network.links.length).toBeLessThan(10);
});

test.for([
  [WILL, 2],
  [undefined, 1],
])('when DISCONNECT is lost, with the will %j, there are %i connections', async ([will, count]) => {
  const { outbox, network, pass } = deliveryRig({ options: { will } });
  const handle = network.handle.bind(network);
  network.handle = (link, packet) => packet.header === 0xe0 || handle(link, packet);
  outbox.set('connected', '1');
  await pass(MINUTE);
  expect(network.links).toHaveLength(count);
});

test('a new route ends the old connection in order, and gets everything', async () => {
  const listener = fakeListener();
  const { outbox, network, pass, use, topics } = await settledRig({ listener, options: { will: WILL } });
  use({ listener: undefined });
  outbox.set('urgent', '1', 'urgent');
  await pass(6);
  expect(topics()).toEqual([]);
  await pass(SECOND);
  expect([topics(), listener.calls.at(-1), network.open]).toEqual([
    ['urgent', 'state', 'bulk'],
    'stopped',
    [],
  ]);
});

test('a new route is tried at once, also when the old one fails meanwhile', async () => {
  const { network, pass, use, topics } = await failingRig('denied', 7);
  network.mode = 'up';
  use();
  await pass(100);
  expect(topics()).toEqual(['event', 'state', 'bulk']);
});

test('the stop sends what is left at once, even during a back-off', async () => {
  const { network, delivery, outbox, pass, timers } = await failingRig('refused', 100 * SECOND);
  network.mode = 'up';
  let stopped = false;
  delivery.stop(2000).then(() => (stopped = true));
  await pass(100);
  expect([stopped, outbox.waiting]).toEqual([true, []]);
  outbox.tell('event', 'too late');
  await pass(SECOND);
  expect([network.values('event'), timers()]).toEqual([['1'], 0]);
});

test.for(['silent', 'refused'])(
  'the stop gives up on a %s network in time, and leaves nothing running',
  async (mode) => {
    const { network, delivery, pass, timers } = await failingRig(mode, 1);
    let stopped = false;
    delivery.stop(2000).then(() => (stopped = true));
    await pass(100);
    expect([stopped, timers()]).toEqual(mode === 'silent' ? [false, 2] : [true, 0]);
    await pass(1910);
    expect([stopped, network.open, timers()]).toEqual([true, [], 0]);
  },
);
