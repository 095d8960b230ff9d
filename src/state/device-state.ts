import { EventEmitter } from 'node:events';
import type { Clock } from '../common/clock.js';
import type { Book } from '../kindle/books.js';
import type { Rule } from '../kindle/rules.js';
import type { Occurrence } from '../kindle/topics.js';
import { SleepClock } from './sleep-clock.js';

export type Value = string | Buffer;

interface StateEvents {
  value: [topic: string, payload: Value, before: Value | undefined];
  /** SCREEN_STATE is about to get this value. It is for the publisher alone, so that the message need not wait. */
  screenChanging: [payload: string];
  /** This model turned out to lack the topic's property. */
  withdrawn: [topic: string];
  /** Something has happened to the screen or the charger. */
  event: [occurrence: Occurrence];
  /** powerd says that it is about to suspend. It repeats that every few seconds. */
  suspendWarning: [];
  /** The kernel runs again after a suspend. */
  resumed: [];
  screenOn: [offForMs: number];
  touched: [];
  network: [up: boolean];
  driveMode: [on: boolean];
  /** The USB cable has come out, or drive mode has ended. */
  driveMayBeBack: [];
}

function isSame(value: Value, other: Value | undefined): boolean {
  return value === other || (typeof value === 'object' && typeof other === 'object' && value.equals(other));
}

/** What the Kindle is doing, by topic. Sources write here, and whoever cares listens. */
export class DeviceState extends EventEmitter<StateEvents> {
  readonly clock: SleepClock;
  readonly values = new Map<string, Value>();
  readonly withdrawn = new Set<string>();
  /** The book that the BOOK topics describe. It is set before they are. */
  book: Book | undefined;
  koreaderRuns = false;
  /** A computer has the USB drive. */
  driveMode = false;
  private rules: readonly Rule[] = [];

  constructor(clock: Clock) {
    super();
    // Node warns beyond ten, as it suspects a leak. Ours are all added once, at the start.
    this.setMaxListeners(20);
    this.clock = new SleepClock(clock);
  }

  /** The Kindle is awake with its screen on or on the charger, so a timer or a held connection costs no battery in sleep. */
  get inUse(): boolean {
    return this.isOn('CONNECTED') && (this.isOn('SCREEN_STATE') || this.isOn('CHARGING'));
  }

  get(topic: string): Value | undefined {
    return this.values.get(topic);
  }

  isOn(topic: string): boolean {
    return this.get(topic) === '1';
  }

  /** Sets one of our own topics, unless a rule has taken its name. */
  set(topic: string, payload: Value): void {
    if (isSame(payload, this.get(topic)) || this.rules.some((rule) => rule.topic === topic)) return;
    this.store(topic, payload);
  }

  /** Sets the topic of a rule. With `repeat`, the listeners hear of a payload even if it equals the last one. */
  setByRule(topic: string, payload: string, repeat: boolean): void {
    if (repeat || payload !== this.get(topic)) this.store(topic, payload);
  }

  withdraw(topic: string): void {
    this.values.delete(topic);
    this.withdrawn.add(topic);
    this.emit('withdrawn', topic);
  }

  /** Replaces the rules. A value that an earlier rule has set is kept only if a new rule retains the same topic. */
  useRules(rules: readonly Rule[]): void {
    for (const { topic } of this.rules) {
      if (!rules.some((rule) => rule.topic === topic && rule.retain)) this.values.delete(topic);
    }
    for (const { topic } of rules)
      if (!this.rules.some((rule) => rule.topic === topic)) this.values.delete(topic);
    this.rules = rules;
  }

  private store(topic: string, payload: Value): void {
    const before = this.get(topic);
    this.values.set(topic, payload);
    this.withdrawn.delete(topic);
    this.emit('value', topic, payload, before);
  }
}
