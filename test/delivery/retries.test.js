// What is sent again after a failure or a change of route, and how soon.
import { expect, test } from 'vitest';
import { deliveryRig, MINUTE, SECOND } from './rig.js';

test('a new route gets everything, also when no connection was open', async () => {
  const { outbox, pass, use, topics, forget } = deliveryRig();
  outbox.set('state', '1');
  outbox.set('bulk', '1', 'bulk');
  await pass(SECOND);
  forget();
  use();
  await pass(SECOND);
  expect(topics()).toEqual(['state', 'bulk']);
});

test.for([
  ['event', 1],
  ['state', 60],
])(
  'after a long outage, a link that takes one %s and fails is tried again in %d s',
  async ([kind, seconds]) => {
    const { outbox, network, pass, forget } = deliveryRig({ waitForConnack: true });
    network.mode = 'refused';
    outbox.set('other', '1');
    if (kind === 'event') outbox.tell('first', '1');
    else outbox.set('first', '1');
    outbox.set('cover', '1', 'bulk');
    await pass(3 * MINUTE);
    forget();
    network.mode = 'up';
    // The link goes silent as soon as the first batch is confirmed.
    outbox.once('confirmed', () => network.killLinks());
    await pass(3 * MINUTE);
    const [first, second] = network.links;
    const stallSeconds = 10;
    expect(Math.round((second.at - first.at) / SECOND) - stallSeconds).toBe(seconds);
  },
);

test('a new message shortens the wait again once a refused login has been put right', async () => {
  const { outbox, delivery, network, pass, forget } = deliveryRig({ waitForConnack: true });
  network.mode = 'denied';
  outbox.tell('event', '1');
  await pass(SECOND);
  network.mode = 'up';
  delivery.hurry();
  await pass(SECOND);
  network.mode = 'refused';
  outbox.tell('event', '2');
  await pass(40 * SECOND);
  forget();
  outbox.tell('event', '3');
  await pass(100);
  expect(network.links).toHaveLength(1);
});

test.for(['silent', 'torn'])(
  'a batch is split only if the broker had accepted the login (%s)',
  async (mode) => {
    const { outbox, network, pass, batches, forget } = deliveryRig({ waitForConnack: mode === 'torn' });
    Object.assign(network, { mode, tearAfter: 20 });
    for (const topic of 'ab') outbox.set(topic, '1');
    await pass(SECOND);
    network.mode = 'up';
    forget();
    await pass(MINUTE);
    expect(batches()).toEqual(mode === 'torn' ? ['a', 'b'] : ['a b']);
  },
);

test('a batch that a wake has cut off is sent again as one', async () => {
  const { outbox, delivery, network, pass, batches, forget } = deliveryRig({ waitForConnack: true });
  for (const topic of 'ab') outbox.set(topic, '1');
  await pass(16);
  network.killLinks();
  delivery.resumed();
  forget();
  await pass(SECOND);
  expect(batches()).toEqual(['a b']);
});

test('a wake after the stop does nothing', async () => {
  const { delivery, network, pass } = deliveryRig();
  await delivery.stop(0);
  delivery.resumed();
  delivery.hurry();
  await pass(SECOND);
  expect(network.links).toEqual([]);
});
