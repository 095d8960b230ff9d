// An outbox and its delivery on a fake network, in virtual time and with no Kindle.
import { onTestFinished, vi } from 'vitest';
import { Delivery } from '../../src/delivery/delivery.ts';
import { Outbox } from '../../src/delivery/outbox.ts';
import { FakeNetwork } from '../daemon/fake-network.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const WILL = { topic: 'connected', payload: '0', retain: true };

/** An empty outbox. The clock starts at 0, and `lines` is the log. */
export function outboxRig() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'], now: 0 });
  onTestFinished(() => void vi.useRealTimers());
  const clock = {
    now: () => Date.now(),
    date: () => new Date(),
    after(ms, run) {
      const timer = setTimeout(run, ms);
      return () => clearTimeout(timer);
    },
  };
  const lines = [];
  const log = { say: (level, text) => lines.push(`${level} ${text}`) };
  return {
    ...{ clock, lines, log, outbox: new Outbox(clock, log) },
    pass: (ms) => vi.advanceTimersByTimeAsync(ms),
    timers: () => vi.getTimerCount(),
  };
}

/** Wants a connection while `held` is true. `calls` lists what it is told, without direct repeats. */
export function fakeListener(filters = []) {
  const calls = [];
  const note = (call) => calls.at(-1) === call || calls.push(call);
  const listener = {
    ...{ held: true, filters, calls },
    wanted: () => listener.held,
    subscribed: (filter, granted) => note(`${granted ? 'granted' : 'denied'} ${filter}`),
    caughtUp: () => note('caughtUp'),
    stopped: () => note('stopped'),
  };
  return listener;
}

/** Each direction of the network takes 5 ms. `problems` gets the cause of each failure. */
export function deliveryRig({ options, ...route } = {}) {
  const rig = outboxRig();
  const network = new FakeNetwork(rig.clock);
  const problems = [];
  const delivery = new Delivery(rig.outbox, network, rig.log, (problem) => problems.push(problem));
  const use = (more) =>
    delivery.use({
      options: { host: 'broker.example', port: 1883, clientId: 'id', ...options },
      ...route,
      ...more,
    });
  use();
  return {
    ...rig,
    ...{ network, delivery, problems, use },
    topics: () => network.received.map(({ topic }) => topic),
    /** The writes that carried a message or a subscription, each as its topics joined by spaces. */
    batches: () => network.batches.filter((batch) => batch.length > 0).map((batch) => batch.join(' ')),
    /** The seconds between one attempt to connect and the next, to a tenth. */
    gaps: () =>
      network.links.slice(1).map(({ at }, index) => Math.round((at - network.links[index].at) / 100) / 10),
    forget() {
      for (const list of [network.received, network.batches, network.links]) list.length = 0;
    },
  };
}
