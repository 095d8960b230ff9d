import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { POWERD } from '../../src/index.ts';
import { Wire } from '../../src/simulator/wire.ts';
import { scratch } from '../support/process.js';
import { sleep } from '../support/wait.js';
import { openRemote, SERVICE } from './remote.js';
import { onEveryTarget } from './targets.js';

const count = (length) => Array.from({ length }, (_, index) => index);

onEveryTarget((target) => {
  test('an event carries its service, its name and all of its parameters', async () => {
    const { bus, kindle, service, remote } = await openRemote(target);
    await remote.call('subscribe', 'sleep', POWERD, 'goingToScreenSaver');
    kindle.sleep('cover');
    await remote.sees('sleep', 1);
    expect(remote.log.at(-1).event).toEqual({ service: POWERD, name: 'goingToScreenSaver', params: [4] });

    await remote.call('subscribe', 'all', SERVICE, '*');
    const sent = [
      ['none'],
      ['mixed', 'a', 1, 2, '', 'é日📚\n', 0],
      ['limits', -(2 ** 31), 2 ** 31 - 1],
      ['many', ...count(200)],
      ['long', '0123456789'.repeat(10_000), 7],
    ];
    for (const event of sent) service.send(...event);
    await kindle.flush();
    const wire = await Wire.connect(bus.address);
    onTestFinished(() => wire.close());
    wire.signal(SERVICE, 'endsAtDouble', 'isdi', [1, 'a', 0.5, 2]);
    wire.signal(SERVICE, 'endsAtUnsigned', 'ui', [1, 2]);
    await remote.sees('all', sent.length + 2);
    expect(remote.events('all')).toEqual([...sent, ['endsAtDouble', 1, 'a'], ['endsAtUnsigned']]);
  });

  test('a burst of 1,000 events from two services arrives complete and in order', async () => {
    const { kindle, service, remote } = await openRemote(target);
    await remote.call('subscribe', 'n', SERVICE, 'tick');
    await remote.call('subscribe', 'n', POWERD, '*');
    for (const n of count(1000)) (n % 3 ? service : kindle.powerd).send('tick', n);
    await remote.sees('n', 1000);
    expect(remote.events('n')).toEqual(count(1000).map((n) => ['tick', n]));
  });

  test('repeated and overlapping subscriptions each get an event once, and end one by one', async () => {
    const { service, remote, drain } = await openRemote(target);
    const labels = { first: 'tick', second: 'tick', all: '*', allAgain: '*' };
    const requests = Object.entries(labels).map(([label, name]) => ['subscribe', label, SERVICE, name]);
    expect(await remote.call('together', requests)).toEqual([{}, {}, {}, {}]);
    service.send('tock', 0);
    for (const [round, label] of Object.keys(labels).entries()) {
      service.send('tick', round);
      await drain();
      await remote.call('unsubscribe', label);
      await remote.call('unsubscribe', label);
    }
    service.send('tick', 4);
    await drain();
    const ticks = (length) => count(length).map((round) => ['tick', round]);
    expect(Object.keys(labels).map(remote.events)).toEqual([
      ticks(1),
      ticks(2),
      [['tock', 0], ...ticks(3)],
      [['tock', 0], ...ticks(4)],
    ]);
  });

  test('a subscription can be renewed at once, and outlives the one for all events', async () => {
    const { service, remote, drain } = await openRemote(target);
    await remote.call('subscribe', 'all', SERVICE, '*');
    await remote.call('subscribe', 'old', SERVICE, 'tick');
    const renewal = [
      ['unsubscribe', 'old'],
      ['subscribe', 'new', SERVICE, 'tick'],
      ['unsubscribe', 'all'],
    ];
    expect(await remote.call('together', renewal)).toEqual([{}, {}, {}]);
    service.send('tick');
    await drain();
    expect(['all', 'old', 'new'].map(remote.events)).toEqual([[], [], [['tick']]]);
  });

  test('a listener that unsubscribes another, or closes the handle, stops what is already queued', async () => {
    const { service, remote, drain } = await openRemote(target);
    await remote.call('subscribe', 'first', SERVICE, 'tick', ['unsubscribe', 'second']);
    await remote.call('subscribe', 'second', SERVICE, 'tick');
    for (const n of count(50)) service.send('tick', n);
    await drain();
    expect([remote.events('first').length, remote.events('second').length]).toEqual([50, 0]);

    await remote.call('subscribe', 'closer', SERVICE, 'tock', ['close']);
    await remote.call('subscribe', 'late', SERVICE, '*');
    for (const n of count(50)) service.send('tock', n);
    remote.letGo();
    expect(await remote.running.exited).toBe(0);
    expect(['closer', 'late'].map(remote.events)).toEqual([[['tock', 0]], []]);
  });

  test('an absent service can be subscribed to, and NameOwnerChanged tells when it comes and goes', async () => {
    const { kindle, remote, drain } = await openRemote(target);
    await remote.call('subscribe', 'late', 'org.example.late', 'hello');
    await remote.call('subscribe', 'owner', 'org.freedesktop.DBus', 'NameOwnerChanged');
    const late = await kindle.addService('org.example.late');
    late.send('hello', 1);
    await late.leave();
    await drain();
    expect(remote.events('late')).toEqual([['hello', 1]]);
    const owner = expect.stringMatching(/^:/);
    expect(remote.events('owner')).toEqual([
      ['NameOwnerChanged', 'org.example.late', '', owner],
      ['NameOwnerChanged', 'org.example.late', owner, ''],
    ]);
  });

  test('no event is held back while subscriptions come and go', async () => {
    const { service, remote } = await openRemote(target);
    await remote.call('subscribe', 'n', SERVICE, 'tick');
    for (const n of count(100)) {
      const change = n % 2 ? remote.call('unsubscribe', 'x') : remote.call('subscribe', 'x', POWERD, 'x');
      await sleep(n % 5);
      service.send('tick', n);
      await change;
      await remote.sees('n', n + 1);
    }
    expect(remote.events('n')).toEqual(count(100).map((n) => ['tick', n]));
  });

  test.each([
    ['4,096 events', 6000, ''],
    ['4 MiB', 100, 'x'.repeat(100_000)],
  ])('beyond %s in the queue, events are dropped, counted and reported', async (_, total, padding) => {
    const { kindle, service, remote, drain } = await openRemote(target);
    await drain();
    await remote.call('subscribe', 'n', SERVICE, 'tick');
    const release = join(scratch(), 'release');
    const blocked = remote.call('block', release);
    await remote.until(() => remote.notices('blocked').length > 0);
    for (const n of count(total)) service.send('tick', n, padding);
    await kindle.flush();
    await remote.idle();
    writeFileSync(release, '');
    await blocked;

    const dropped = () => remote.notices('overflow').reduce((sum, number) => sum + number, 0);
    await remote.until(() => remote.events('n').length + dropped() >= total);
    await drain();
    expect(dropped()).toBeGreaterThan(0);
    // Each gap is announced in its place and with its size, so state read after the notice is never undone.
    let next = 0;
    for (const { label, event, notice, value } of remote.log) {
      if (notice === 'overflow') next += value;
      if (label === 'n') expect(event.params[0]).toBe(next++);
    }
    expect(next).toBe(total);
  });
});
