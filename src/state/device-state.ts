import { EventEmitter } from 'node:events';
import type { Clock } from '../common/clock.js';
import { isReading } from '../kindle/meanings.js';
import type { Rule } from '../kindle/rules.js';
import type { Occurrence } from '../kindle/topics.js';
import { SleepClock } from './sleep-clock.js';

interface News {
  value: [topic: string, payload: string, before: string | undefined];
  /** This model turned out to lack the topic's property. */
  withdrawn: [topic: string];
  event: [occurrence: Occurrence];
  /** The kernel runs again after a suspend. */
  resumed: [];
  screenOn: [offForMs: number];
  network: [up: boolean];
}

/** What the Kindle is doing, by topic. Sources write here, and whoever cares listens. */
export class DeviceState extends EventEmitter<News> {
  readonly clock: SleepClock;
  readonly values = new Map<string, string>();
  readonly withdrawn = new Set<string>();
  private rules: readonly Rule[] = [];

  constructor(clock: Clock) {
    super();
    this.clock = new SleepClock(clock);
  }

  /** Awake, with the screen on or on the charger: a timer or a connection then costs no sleep. */
  get inUse(): boolean {
    return this.isOn('CONNECTED') && (this.isOn('SCREEN_STATE') || this.isOn('CHARGING'));
  }

  get(topic: string): string | undefined {
    return this.values.get(topic);
  }

  isOn(topic: string): boolean {
    return this.get(topic) === '1';
  }

  /** `repeat` tells of a payload even when it is the same as the last one. */
  set(topic: string, payload: string, repeat: boolean = false): void {
    const before = this.values.get(topic);
    if (payload === before && !repeat) return;
    this.values.set(topic, payload);
    this.withdrawn.delete(topic);
    this.emit('value', topic, payload, before);

    const reading = isReading(this.get('SCREEN_STATE'), this.get('APP'));
    if (reading && (topic === 'SCREEN_STATE' || topic === 'APP')) this.set('READING', reading);
  }

  withdraw(topic: string): void {
    this.values.delete(topic);
    this.withdrawn.add(topic);
    this.emit('withdrawn', topic);
  }

  /** Of the earlier rules' values, only those that a rule still retains are kept. */
  useRules(rules: readonly Rule[]): void {
    for (const { topic } of this.rules) {
      if (!rules.some((rule) => rule.topic === topic && rule.retain)) this.values.delete(topic);
    }
    this.rules = rules;
  }
}
