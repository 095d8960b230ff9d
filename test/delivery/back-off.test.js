// Brokers that hang up at one packet, and links that only look like them.
import { expect, test } from 'vitest';
import { deliveryRig, fakeListener, HOUR, MINUTE, SECOND, WILL } from './rig.js';

const SET_ASIDE = 'It is set aside and tried again later; the rest goes on.';
const denied = (topic) =>
  `warn The broker closed the connection each time at ${topic}. Check that the broker's access rules allow it, and that the broker does not limit the rate of messages. ${SET_ASIDE}`;

/** `tries` gets the time of each packet that the broker hangs up at. */
function refusingRig(refuses, route) {
  const rig = deliveryRig({ waitForConnack: true, ...route });
  const tries = [];
  rig.network.refuses = (packet) => refuses(packet) && tries.push(rig.clock.now());
  return { ...rig, tries };
}
const denying = (name, route) => refusingRig(({ topic }) => topic === name, route);
const limiting = () => refusingRig(({ size }) => size > 1000);
const secondsBetween = (times) =>
  times.slice(1).map((time, index) => Math.floor((time - times[index]) / 250) / 4);
const verdicts = (lines) => lines.filter((line) => line.includes('set aside'));

test('the messages of a failed batch go one by one, so that each is repeated once at most', async () => {
  const { outbox, pass, batches, topics } = denying('b');
  for (const topic of ['a', 'b', 'c']) outbox.set(topic, '1');
  await pass(700);
  expect(batches()).toEqual(['a b', 'a', 'b', 'c']);
  await pass(HOUR);
  expect(topics()).toEqual(['a', 'a', 'c']);
});

test('a refused topic is named after four tries, and a timer runs only for the short pauses', async () => {
  const { outbox, pass, tries, lines, timers, problems } = denying('a');
  outbox.set('a', '1');
  await pass(5 * SECOND);
  expect([tries.length, lines]).toEqual([3, []]);
  await pass(SECOND);
  expect([tries.length, lines]).toEqual([4, [denied('a')]]);
  await pass(24 * HOUR);
  expect(secondsBetween(tries)).toEqual([0.25, 1, 4, 16, 64, 256]);
  expect([lines.length, timers(), problems]).toEqual([1, 0, []]);
});

test('it is then tried behind other messages, every six hours at least, until the broker takes it', async () => {
  const { outbox, pass, tries, network, batches, forget } = denying('a');
  outbox.set('a', '1', 'context');
  await pass(10 * MINUTE);
  tries.length = 0;
  const chatter = async (hours) => {
    for (let hour = 0; hour < hours; hour++) {
      await pass(HOUR + SECOND);
      outbox.tell('other', 'x');
    }
    await pass(SECOND);
  };
  await chatter(20);
  expect(secondsBetween(tries).map((seconds) => Math.round(seconds / 3600))).toEqual([2, 5, 6, 6]);
  outbox.set('a', '2', 'context');
  outbox.set('a', '3', 'context');
  network.refuses = () => false;
  await chatter(5);
  forget();
  await chatter(1);
  expect([batches(), network.values('a'), outbox.waiting]).toEqual([['other', 'a'], ['3'], []]);
});

test('other topics keep every change while one is paused, and each pause has its own time', async () => {
  const { outbox, pass, network, tries } = refusingRig(({ topic }) => topic !== 'fine');
  outbox.set('a', '1');
  await pass(10 * SECOND);
  outbox.set('b', '1');
  await pass(3 * SECOND);
  expect(tries).toHaveLength(4 + 3);
  outbox.set('fine', '0');
  await pass(100);
  for (const value of ['1', '2']) outbox.set('fine', value);
  await pass(100);
  expect(network.values('fine')).toEqual(['0', '1', '2']);
});

test('when one topic that was set aside gets through, the others are tried at once', async () => {
  const { outbox, pass, network, topics, timers } = refusingRig(() => true);
  outbox.set('a', '1');
  await pass(30 * SECOND);
  outbox.set('b', '1');
  await pass(6 * SECOND);
  network.refuses = () => false;
  await pass(16 * SECOND);
  expect([topics(), timers()]).toEqual([['b', 'a'], 0]);
});

test('a topic that merely had bad luck does not end the pause of another', async () => {
  const { outbox, pass, network, tries } = denying('a');
  outbox.set('a', '1');
  await pass(10 * MINUTE);
  const refuses = network.refuses;
  network.refuses = () => true;
  outbox.set('b', '1');
  await pass(100);
  network.refuses = refuses;
  await pass(SECOND);
  expect([network.values('b'), tries.length]).toEqual([['1'], 7]);
});

test('events wait for a context topic that has failed, until it is set aside', async () => {
  const { outbox, pass, topics } = denying('title');
  outbox.set('title', '1', 'context');
  outbox.set('state', '1');
  outbox.tell('event', 'x');
  await pass(5 * SECOND);
  expect(topics()).toEqual(['state']);
  await pass(SECOND);
  expect(topics()).toEqual(['state', 'event']);
});

test('a topic that the broker has taken before keeps its place through a minute of hang-ups', async () => {
  const { outbox, pass, network, topics, forget, lines } = deliveryRig();
  outbox.set('title', '1', 'context');
  await pass(SECOND);
  forget();
  network.refuses = ({ topic }) => topic === 'title';
  outbox.set('title', '2', 'context');
  outbox.tell('event', 'x');
  await pass(80 * SECOND);
  expect([topics(), verdicts(lines)]).toEqual([[], []]);
  await pass(20 * SECOND);
  expect([topics(), verdicts(lines)]).toEqual([['event'], [denied('title')]]);
});

test('each new urgent value gets a try, alone and first, and its failure is reported', async () => {
  const { outbox, pass, network, tries, problems, batches, forget } = denying('urgent');
  outbox.set('urgent', '1', 'urgent');
  await pass(10 * MINUTE);
  outbox.set('state', '1');
  await pass(SECOND);
  expect([tries.length, problems.length]).toEqual([7, 7]);
  forget();
  network.refuses = () => false;
  outbox.set('state', '2');
  outbox.set('urgent', '0', 'urgent');
  await pass(SECOND);
  expect([batches(), network.values('urgent')]).toEqual([['urgent', 'state'], ['0']]);
});

test('refused events are kept, within the limits of an outage, and arrive in order', async () => {
  const { outbox, pass, network, lines } = denying('event');
  outbox.tell('event', '0');
  await pass(10 * SECOND);
  outbox.set('state', '1');
  await pass(SECOND);
  for (let seq = 1; seq <= 200; seq++) outbox.tell('event', String(seq));
  network.refuses = () => false;
  await pass(MINUTE);
  expect(network.values('event')).toEqual(Array.from({ length: 200 }, (_, index) => String(index + 1)));
  expect(lines.at(-1)).toBe('warn Dropped 1 unsent event(s).');
});

test('a value that is too large deletes the older one, once, and smaller values still go', async () => {
  const { outbox, pass, network, lines, tries } = limiting();
  outbox.set('a', 'old');
  await pass(SECOND);
  outbox.set('a', 'x'.repeat(2000));
  await pass(5 * SECOND);
  expect(network.values('a')).toEqual(['old']);
  await pass(10 * MINUTE);
  expect(lines).toEqual([
    `warn The broker closed the connection each time at a. Its 2001 bytes are probably over the broker's limit (max_packet_size): raise that, or check its access rules. ${SET_ASIDE}`,
  ]);
  for (const value of ['small', 'y'.repeat(2000)]) {
    outbox.set('a', value);
    await pass(SECOND);
  }
  expect([network.values('a'), tries.length]).toEqual([['old', '', 'small', ''], 7]);
});

test('a deletion that still waits is called off when the large value gets through after all', async () => {
  const { outbox } = limiting();
  outbox.set('a', 'large');
  const [entry] = outbox.waiting;
  outbox.deleteOlderValue(entry);
  outbox.fail();
  expect(outbox.waiting.map(({ payload }) => payload)).toEqual(['large', '']);
  outbox.confirm([entry]);
  expect(outbox.waiting).toEqual([]);
});

test('a description that is too large leaves the older one, and a large event does not block small ones', async () => {
  const { outbox, pass, network } = limiting();
  outbox.set('description', 'old', 'description');
  await pass(SECOND);
  outbox.set('description', 'x'.repeat(2000), 'description');
  for (const payload of ['x'.repeat(2000), 'small']) outbox.tell('event', payload);
  await pass(MINUTE);
  expect([network.retained.get('description'), network.values('event')]).toEqual(['old', ['small']]);
  expect(outbox.waiting).toHaveLength(2);
});

test.for([
  [256, 0, false],
  [257, 0, true],
  [900, 900, false],
  [5000, 9000, true],
])('%i bytes, after the broker took %i, count as too large: %s', async ([size, taken, tooLarge]) => {
  const { outbox, pass, lines } = denying('a');
  if (taken) outbox.set('b', 'x'.repeat(taken - 1));
  await pass(SECOND);
  outbox.set('a', 'x'.repeat(size - 1));
  await pass(10 * SECOND);
  expect(lines.map((line) => line.includes('max_packet_size'))).toEqual([tooLarge]);
});

test('a cover at which the link stalls is paused, and the cover of another book is deleted', async () => {
  const { outbox, pass, network, lines, timers } = deliveryRig();
  outbox.set('cover', 'old', 'bulk');
  await pass(SECOND);
  Object.assign(network, { mode: 'torn', tearAfter: 20_000 });
  outbox.set('cover', 'x'.repeat(30_000), 'bulk');
  await pass(HOUR);
  expect(lines).toEqual([
    `warn The connection stalled each time at cover. The link may be too weak for it. ${SET_ASIDE}`,
  ]);
  expect([network.values('cover'), timers()]).toEqual([['old', ''], 0]);
});

test('a stall at a small message is put down to the link, and makes the batch go one by one', async () => {
  const { outbox, pass, network, lines, topics } = deliveryRig({ waitForConnack: true });
  Object.assign(network, { mode: 'torn', tearAfter: 100 });
  for (const topic of 'abcd') outbox.tell(topic, 'x'.repeat(50));
  await pass(MINUTE);
  expect(topics()).toEqual(['a', 'a', 'b', 'c', 'd']);
  outbox.tell('e', 'x'.repeat(4095));
  await pass(10 * MINUTE);
  expect(verdicts(lines)).toEqual([]);
});

test('a subscription at which the broker hangs up costs only that, and the will is put right', async () => {
  const listener = fakeListener(['a', 'b']);
  const rig = refusingRig(({ topic, subscribes }) => subscribes && topic === 'a', {
    listener,
    options: { will: WILL },
  });
  rig.outbox.set('connected', '1');
  await rig.pass(10 * SECOND);
  rig.outbox.set('a', 'a message on the same topic');
  await rig.pass(SECOND);
  expect(rig.lines).toEqual([denied('the subscription to a')]);
  expect(listener.calls.slice(-2)).toEqual(['granted b', 'caughtUp']);
  expect([rig.network.retained.get('connected'), rig.network.retained.has('a')]).toEqual(['1', true]);

  rig.network.refuses = () => false;
  await rig.pass(12 * SECOND);
  expect([listener.calls.slice(-2), rig.network.open.length]).toEqual([['granted a', 'caughtUp'], 1]);
});

test('the listener is not told that all is done while a deletion is paused but not set aside', async () => {
  const listener = fakeListener();
  const { outbox, pass } = denying('command', { listener });
  outbox.remove('command');
  await pass(5 * SECOND);
  expect(listener.calls).toEqual(['stopped']);
  await pass(SECOND);
  expect(listener.calls).toEqual(['stopped', 'caughtUp']);
});

test('a new route forgets every pause', async () => {
  const { outbox, pass, network, use, timers } = denying('a');
  outbox.set('a', '1');
  await pass(30 * SECOND);
  network.refuses = () => false;
  use();
  await pass(100);
  expect([network.values('a'), timers()]).toEqual([['1'], 0]);
});
