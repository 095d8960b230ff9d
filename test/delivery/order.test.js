// What goes into which batch.
import { expect, test } from 'vitest';
import { deliveryRig, fakeListener, MINUTE, SECOND } from './rig.js';

function queueOneOfEach(outbox) {
  outbox.set('state', 'x');
  outbox.set('bulk', 'x', 'bulk');
  outbox.set('lastSeen', 'x', 'lastSeen');
  outbox.tell('event', 'x');
  outbox.tell('lastingEvent', 'x', 'lastingEvent');
  outbox.set('description', 'x', 'description');
  outbox.remove('deletion');
  outbox.set('laterState', 'x');
  outbox.set('dependent', 'x', 'dependent');
  outbox.tell('latestOnly', 'x', 'latestOnly');
  outbox.set('context', 'x', 'context');
  outbox.set('urgent', 'x', 'urgent');
}

test('the kinds go in their order, and no unretained message follows a retained one in a batch', async () => {
  const { outbox, pass, batches, network, timers } = deliveryRig();
  queueOneOfEach(outbox);
  await pass(SECOND);
  expect(batches()).toEqual([
    'urgent context state deletion description',
    'latestOnly event lastingEvent dependent laterState lastSeen',
    'bulk',
  ]);
  expect([...network.retained.keys()].sort().join(' ')).toBe(
    'bulk context dependent description lastSeen laterState state urgent',
  );
  expect([network.links.length, network.open.length, outbox.waiting.length, timers()]).toEqual([1, 0, 0, 0]);
});

test.for(['urgent', 'context'])('an event waits for the confirmation of %s', async (kind) => {
  const { outbox, pass, batches } = deliveryRig();
  outbox.tell('event', 'x');
  outbox.set(kind, 'x', kind);
  await pass(SECOND);
  expect(batches()).toEqual([kind, 'event']);
});

test('an event does not wait for a mere repeat, and a repeat whose value has changed meanwhile is not sent', async () => {
  const { outbox, pass, batches, network } = deliveryRig();
  outbox.set('context', 'x', 'context');
  outbox.set('state', 'old');
  await pass(SECOND);
  outbox.refresh();
  outbox.set('state', 'new');
  outbox.tell('event', 'x');
  await pass(SECOND);
  expect(batches()).toEqual(['context state', 'event context state']);
  expect(network.values('state')).toEqual(['old', 'new']);
});

test('a payload function is called when its message is sent', async () => {
  const { outbox, pass, network, clock } = deliveryRig();
  outbox.tell('a', () => String(clock.now()));
  await pass(SECOND);
  expect(network.values('a')).toEqual(['5']);
});

test('a batch has at most 24 messages, and a change of state follows the events that came before it', async () => {
  const { outbox, pass, network, topics } = deliveryRig();
  for (let count = 0; count < 40; count++) outbox.tell('event', 'x');
  outbox.set('state', 'x');
  await pass(SECOND);
  expect([network.batches.map(({ length }) => length), topics().at(-1)]).toEqual([[24, 17, 0], 'state']);

  // A mere repeat does not wait.
  outbox.set('urgent', 'x', 'urgent');
  outbox.tell('event', 'x');
  outbox.refresh();
  await pass(SECOND);
  expect(topics().slice(-3)).toEqual(['urgent', 'state', 'event']);
});

test('state that waits behind a dependent message keeps its own order when that has gone', () => {
  const { outbox } = deliveryRig();
  outbox.set('dependent', 'x', 'dependent');
  outbox.set('state', '1');
  outbox.set('urgent', 'x', 'urgent');
  expect(outbox.waiting.map(({ kind }) => kind)).toEqual(['urgent', 'dependent', 'laterState']);
  outbox.confirm(outbox.waiting.slice(0, 2));
  outbox.set('state', '2');
  expect(outbox.waiting.map(({ payload }) => payload)).toEqual(['1', '2']);
});

test('a batch has at most 4 kB, and a larger message goes alone and in its turn', async () => {
  const { outbox, pass, batches } = deliveryRig();
  const sizes = { a: 2048, b: 2048, c: 2048, d: 2049, e: 5000, f: 10 };
  for (const [topic, size] of Object.entries(sizes)) outbox.set(topic, 'x'.repeat(size - 1));
  await pass(SECOND);
  expect(batches()).toEqual(['a b', 'c', 'd', 'e', 'f']);
});

test('a large description does not hold up the events', async () => {
  const { outbox, pass, batches } = deliveryRig();
  outbox.set('state', 'x');
  outbox.set('description', 'x'.repeat(5000), 'description');
  outbox.tell('event', 'x');
  await pass(SECOND);
  expect(batches()).toEqual(['event state', 'description']);
});

async function heldRig(options) {
  const rig = deliveryRig({ listener: fakeListener(), options });
  await rig.pass(SECOND);
  rig.forget();
  return rig;
}

test('on a held connection an urgent message is written before any other listener runs, and once', async () => {
  const { outbox, pass, batches, timers } = await heldRig();
  const before = timers();
  const written = [];
  // Each write on the fake network is one timer, and the end of the idle step takes one away.
  outbox.on('added', () => written.push(timers() - before + 1));
  outbox.set('urgent', '1', 'urgent');
  outbox.set('state', 'x');
  outbox.tell('event', 'x');
  expect(written).toEqual([1, 1, 1]);
  await pass(6);
  expect(batches()).toEqual(['urgent']);
  await pass(SECOND);
  expect([batches(), outbox.waiting]).toEqual([['urgent', 'state', 'event'], []]);
});

test('an urgent message does not wait for the batch under way, and keeps its own order', async () => {
  const { outbox, pass, network } = await heldRig();
  outbox.tell('event', 'x');
  await pass(1);
  for (const value of ['1', '0', '1']) outbox.set('urgent', value, 'urgent');
  await pass(5);
  expect(network.values('urgent')).toEqual(['1']);
  await pass(SECOND);
  expect(network.values('urgent')).toEqual(['1', '0', '1']);
});

test('only the batch after an urgent message waits 2 ms', async () => {
  const { outbox, pass, topics } = deliveryRig();
  outbox.set('urgent', '1', 'urgent');
  outbox.tell('event', 'x');
  outbox.set('bulk', 'x', 'bulk');
  const counts = [];
  for (const ms of [21, 1, 10]) {
    await pass(ms);
    counts.push(topics().length);
  }
  expect(counts).toEqual([1, 2, 3]);
});

test('with QoS 1 an urgent message goes in a batch', async () => {
  const { outbox, pass, batches } = await heldRig({ qos: 1 });
  outbox.set('urgent', '1', 'urgent');
  outbox.set('state', 'x');
  await pass(SECOND);
  expect([batches(), outbox.waiting]).toEqual([['urgent state'], []]);
});

test('an urgent message that was written to a dead connection is the first on the next one', async () => {
  const { outbox, pass, network, batches } = await heldRig();
  network.killLinks();
  outbox.set('urgent', '1', 'urgent');
  outbox.tell('event', 'x');
  await pass(MINUTE);
  expect(batches()).toEqual(['urgent', 'event']);
});

test('an urgent message that was written just before the route changed also reaches the new broker', async () => {
  const { outbox, pass, use, batches } = await heldRig();
  outbox.set('urgent', '1', 'urgent');
  use();
  await pass(SECOND);
  expect(batches()).toEqual(['urgent', 'urgent']);
});
