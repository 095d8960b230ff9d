import { expect, test } from 'vitest';
import { HOUR, outboxRig } from './rig.js';

const waiting = (outbox) => outbox.waiting.map(({ topic, payload }) => `${topic}=${payload}`);
const confirmAll = (outbox) => outbox.confirm(outbox.waiting);
/** A payload that gives its entry, on a topic of one letter, this many bytes. */
const ofSize = (bytes) => 'x'.repeat(bytes - 1);

test('every change waits until it is confirmed, and an unchanged value is not queued again', () => {
  const { outbox, lines } = outboxRig();
  const told = [];
  outbox.on('added', ({ payload }) => told.push(`+${payload}`));
  outbox.on('confirmed', (entries) => told.push(`ok ${entries.length}`));
  for (const value of ['1', '1', '2']) outbox.set('a', value);
  expect(waiting(outbox)).toEqual(['a=1', 'a=2']);
  confirmAll(outbox);
  outbox.set('a', '2');
  expect([waiting(outbox), told, lines]).toEqual([[], ['+1', '+2', 'ok 2'], []]);
});

test('only retained topics are remembered and refreshed, and bulk only on request', () => {
  const { outbox } = outboxRig();
  outbox.set('a', '1');
  outbox.set('cover', 'x', 'bulk');
  for (const kind of ['event', 'lastingEvent', 'latestOnly']) outbox.tell(kind, 'x', kind);
  confirmAll(outbox);
  expect(outbox.retainedTopics).toEqual(['a', 'cover']);
  outbox.repeat('unknown');
  outbox.refresh();
  expect(waiting(outbox)).toEqual(['a=1']);
  outbox.refresh(true);
  expect(waiting(outbox)).toEqual(['a=1', 'cover=x']);
});

test('new bulk replaces the bulk that waits for the same topic', () => {
  const { outbox } = outboxRig();
  outbox.set('chart', '1', 'bulk');
  outbox.set('cover', '1', 'bulk');
  outbox.set('cover', '2', 'bulk');
  expect(waiting(outbox)).toEqual(['chart=1', 'cover=2']);
});

test('a removal takes the waiting values with it, and gives way to a later value', () => {
  const { outbox } = outboxRig();
  outbox.set('a', 'secret');
  outbox.set('b', '1');
  for (const topic of ['a', 'a', 'c']) outbox.remove(topic);
  outbox.refresh(true);
  expect([waiting(outbox), outbox.retainedTopics]).toEqual([['b=1', 'a=', 'c='], ['b']]);
  outbox.set('a', 'secret');
  expect(waiting(outbox)).toEqual(['b=1', 'a=secret', 'c=']);
});

test('discarding deletes nothing on the broker, and lets the same value be set again', () => {
  const { outbox } = outboxRig();
  outbox.set('a', '1');
  outbox.discardWaiting('a');
  expect(waiting(outbox)).toEqual([]);
  outbox.set('a', '1');
  expect(waiting(outbox)).toEqual(['a=1']);
});

test('one latestOnly message waits for each topic, besides one that is already on the wire', () => {
  const { outbox } = outboxRig();
  for (const topic of ['a', 'a', 'b']) outbox.tell(topic, '1', 'latestOnly');
  outbox.tell('a', 'event');
  expect(waiting(outbox)).toEqual(['a=1', 'b=1', 'a=event']);
  outbox.waiting[0].sent = true;
  outbox.tell('a', '2', 'latestOnly');
  expect(waiting(outbox)).toEqual(['a=1', 'b=1', 'a=2', 'a=event']);
});

test("an event's sender hears once of its confirmation, and nothing after a withdrawal or at the stop", () => {
  const { outbox, lines } = outboxRig();
  const outcomes = [];
  const payloads = [1, 2, 3, 4].map((seq) => {
    const payload = () => String(seq);
    outbox.tell('K/EVENT', payload, 'lastingEvent', seq, { onDone: (how) => outcomes.push(`${seq} ${how}`) });
    return payload;
  });
  const batch = outbox.waiting.slice(0, 2);
  outbox.withdraw(payloads[1]);
  outbox.confirm(batch);
  outbox.confirm(batch);
  outbox.set('a', 'state is not counted');
  outbox.close();
  expect(outcomes).toEqual(['1 confirmed']);
  expect(lines).toEqual(['warn Dropped 2 unsent event(s): EVENT seq 3 to 4.']);
});

test('in an outage each topic keeps its newest value and its deletion, until the broker confirms again', () => {
  const { outbox, lines } = outboxRig();
  outbox.set('a', '1');
  outbox.set('a', '2');
  outbox.remove('gone');
  outbox.tell('now', '1', 'latestOnly');
  for (const entry of outbox.waiting) entry.sent = true;
  outbox.tell('now', '2', 'latestOnly');
  outbox.fail();
  expect(waiting(outbox)).toEqual(['now=2', 'a=2', 'gone=']);
  expect(outbox.waiting.some(({ sent }) => sent)).toBe(false);
  outbox.set('a', '3');
  expect(waiting(outbox)).toEqual(['now=2', 'a=3', 'gone=']);
  confirmAll(outbox);
  outbox.set('a', '4');
  outbox.set('a', '5');
  expect([waiting(outbox), lines]).toEqual([['a=4', 'a=5'], []]);
});

test('each kind of event keeps its newest 200 in an outage, and the log names the rest', () => {
  const { outbox, lines } = outboxRig();
  const dropped = [];
  outbox.fail();
  for (let seq = 1; seq <= 403; seq++) {
    const onDone = (how) => dropped.push(`${seq} ${how}`);
    outbox.tell('K/EVENT', '{}', seq % 2 ? 'event' : 'lastingEvent', seq, { onDone });
  }
  expect([outbox.waiting.length, dropped]).toEqual([400, ['1 dropped', '2 dropped', '3 dropped']]);
  expect(lines).toEqual(['warn The broker is behind or away, so the oldest events are being dropped.']);
  outbox.confirm([]);
  outbox.confirm([]);
  expect(lines.slice(1)).toEqual(['warn Dropped 3 unsent event(s): EVENT seq 1 to 3.']);

  outbox.tell('rule', 'has no seq');
  outbox.confirm(outbox.waiting.slice(0, -1));
  outbox.close();
  expect(lines.at(-1)).toBe('warn Dropped 1 unsent event(s).');
});

test.for([
  ['event', ofSize(128 * 1024)],
  ['lastingEvent', () => ofSize(128 * 1024)],
])('a history of the kind %s holds 256 kB', ([kind, payload]) => {
  const { outbox } = outboxRig();
  outbox.fail();
  outbox.tell('a', payload, kind);
  outbox.tell('b', payload, kind);
  expect(outbox.waiting).toHaveLength(2);
  outbox.tell('c', '', kind);
  expect(outbox.waiting.map(({ topic }) => topic)).toEqual(['b', 'c']);
});

test.for([
  ['event', 24 * HOUR],
  ['lastingEvent', 30 * 24 * HOUR],
])('the kind %s is kept for %i ms from when it happened', async ([kind, ms]) => {
  const { outbox, pass } = outboxRig();
  await pass(5);
  outbox.tell('older', '', kind, 1, { at: 4 });
  outbox.tell('newer', '', kind);
  await pass(ms);
  outbox.fail();
  expect(waiting(outbox)).toEqual(['newer=']);
});

test('while the broker answers, 10,000 messages may wait', () => {
  const { outbox } = outboxRig();
  outbox.set('b', 'confirmed');
  confirmAll(outbox);
  for (let value = 0; value < 10_000; value++) outbox.set('a', String(value));
  expect(outbox.waiting).toHaveLength(10_000);
  outbox.set('a', 'last');
  expect(waiting(outbox)).toEqual(['a=last']);
});

test('while the broker answers, 2 MB may wait', () => {
  const { outbox } = outboxRig();
  outbox.set('b', 'confirmed');
  confirmAll(outbox);
  outbox.set('a', ofSize(2 * 1024 * 1024 - 2));
  outbox.set('a', '1');
  expect(outbox.waiting).toHaveLength(2);
  outbox.set('a', '');
  expect(outbox.waiting).toHaveLength(1);
});

test('a value that once followed an event goes with the other state when it is repeated', () => {
  const { outbox } = outboxRig();
  outbox.tell('event', '1');
  outbox.set('a', '1');
  outbox.confirm(outbox.waiting);
  outbox.tell('event', '2');
  outbox.refresh();
  expect(outbox.waiting.map(({ topic }) => topic)).toEqual(['a', 'event']);
});

test('a deletion stays when the value that was on the wire before it is confirmed', () => {
  const { outbox } = outboxRig();
  outbox.set('a', '1');
  const onTheWire = outbox.waiting;
  outbox.remove('a');
  outbox.confirm(onTheWire);
  expect(outbox.waiting).toMatchObject([{ topic: 'a', kind: 'deletion' }]);
});

test('events are dropped oldest first, and the log names the last part of their topic', () => {
  const { outbox, lines } = outboxRig();
  const dropped = [];
  for (let seq = 1; seq <= 202; seq++)
    outbox.tell('home/kindle/EVENT', 'x', 'event', seq, { onDone: () => dropped.push(seq) });
  outbox.fail();
  outbox.confirm([]);
  expect([dropped, lines.at(-1)]).toEqual([[1, 2], 'warn Dropped 2 unsent event(s): EVENT seq 1 to 2.']);
});
