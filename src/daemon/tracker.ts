import { type Clock, Timer } from '../common/clock.js';
import type { Log } from '../common/log.js';
import { MEANINGS, meaningOf } from '../kindle/meanings.js';
import { isDozing } from '../kindle/payloads.js';
import { READINGS } from '../kindle/readings.js';
import { type Rule, readingsOf, render } from '../kindle/rules.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Lipc, LipcEvent, Subscription } from '../lipc/lipc.js';
import type { Board } from './board.js';
import type { Delivery } from './delivery.js';
import type { Power } from './power.js';
import { Reader } from './reader.js';

/** Reads after a wake wait this long, so that the screen's own message has the processor first. */
const CATCH_UP_MS = 5;

export type Bus = Pick<Lipc, 'get' | 'set' | 'subscribe' | 'subscribeAll'>;

interface Parts {
  lipc: Bus;
  board: Board;
  power: Power;
  delivery: Delivery;
  clock: Clock;
  log: Log;
}

/** Keeps the board equal to the device, from its events and by reading what no event tells. */
export class Tracker {
  /** Runs just after a wake. */
  onAwake: () => void = () => {};
  readonly reader: Reader;
  private readonly catchUp: Timer;
  private wokeFromSuspend = false;
  private rules: Rule[] = [];
  private ruleSubscriptions: Subscription[] = [];
  private stopped = false;

  constructor(private readonly parts: Parts) {
    const { lipc, board, power, clock, log } = parts;
    this.catchUp = new Timer(clock);
    this.reader = new Reader(
      lipc,
      {
        value: ({ topic }, payload, raw) => {
          this.put(topic, payload);
          if (topic === 'SCREEN_STATE') power.enter(isDozing(raw) ? 'dozing' : 'awake');
        },
        lacking: ({ topic }) => board.withdraw(topic),
      },
      clock,
      log,
    );
    power.onWake = (fromSuspend) => {
      this.wokeFromSuspend ||= fromSuspend;
      if (!this.catchUp.running) this.catchUp.set(CATCH_UP_MS, () => this.readAfterWake());
    };
  }

  /** Subscribes and only then reads, so that no change falls in between. `ready` is called once powerd is covered. */
  async start(ready: () => void): Promise<void> {
    const { lipc, power } = this.parts;
    const handle = (event: LipcEvent): void => this.handle(event);
    // powerd says little that we do not want. The other services chatter, and each event would wake us.
    await lipc.subscribeAll(POWERD, handle);
    this.reader.use(READINGS.filter(({ service }) => service === POWERD));
    power.enter('awake');
    ready();

    await lipc.subscribe('org.freedesktop.DBus', 'NameOwnerChanged', ({ params: [name, , owner] }) => {
      if (owner) this.reader.arrived(String(name));
    });
    // In case it has arrived just before that subscription.
    this.reader.spoke(POWERD);
    for (const [service, events] of Object.entries(MEANINGS)) {
      if (service !== POWERD)
        for (const event of Object.keys(events)) await lipc.subscribe(service, event, handle);
    }
  }

  async useRules(rules: Rule[]): Promise<void> {
    const { lipc, board } = this.parts;
    const old = this.ruleSubscriptions;
    const subscribe = (rule: Rule): Promise<Subscription> =>
      lipc.subscribe(rule.service, rule.event as string, ({ params }) => {
        if (this.stopped || this.rules !== rules) return;
        this.reader.heard(rule.topic);
        board.set(rule.topic, render(rule, params), true);
      });
    this.rules = rules;
    this.ruleSubscriptions = await Promise.all(rules.filter(({ event }) => event).map(subscribe));
    if (!this.stopped) this.reader.use([...READINGS, ...readingsOf(rules)]);
    for (const subscription of old) void subscription.unsubscribe();
  }

  stop(): void {
    this.stopped = true;
    this.catchUp.clear();
    this.reader.use([]);
  }

  private handle({ service, name, params }: LipcEvent): void {
    const meaning = meaningOf(service, name, params);
    if (!meaning || this.stopped) return;
    const { board, power, delivery } = this.parts;
    const [topic, payload] = meaning.value ?? [];
    if (topic && payload !== undefined) {
      this.reader.heard(topic);
      this.put(topic, payload);
    }
    if (meaning.occurrence) board.announce(meaning.occurrence);
    power.handle(meaning);
    if (meaning.network === 'up') delivery.retryNow();
    if (meaning.network === 'down') delivery.dropConnection();

    const due: (string | undefined)[] = [
      payload === undefined ? topic : undefined,
      ...(meaning.reread ?? []),
    ];
    this.reader.read((reading, status) => due.includes(reading.topic) && status !== 'lacking');
    this.reader.spoke(service);
  }

  private put(topic: string, payload: string): void {
    this.parts.board.set(topic, payload);
    if (topic !== 'SCREEN_STATE') return;
    this.reader.setPolling(payload === '1');
    this.parts.power.screenChanged(payload === '1');
  }

  /** The battery drains unannounced in suspend. The screen is left to its events, which are never behind. */
  private readAfterWake(): void {
    const all = this.wokeFromSuspend;
    this.wokeFromSuspend = false;
    this.reader.read(
      ({ topic, every }, status) =>
        status === 'wanted' || (all ? topic !== 'SCREEN_STATE' : status === 'known' && every !== undefined),
    );
    this.onAwake();
  }
}
