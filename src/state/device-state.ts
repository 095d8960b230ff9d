import { EventEmitter } from 'node:events';
import type { Clock } from '../common/clock.js';
import type { Book } from '../kindle/books.js';
import type { Rule } from '../kindle/rules.js';
import type { Occurrence } from '../kindle/topics.js';
import { READER_APP } from '../lipc/catalogue.js';
import { SleepClock } from './sleep-clock.js';

export type Value = string | Buffer;

interface News {
  value: [topic: string, payload: Value, before: Value | undefined];
  /** This model turned out to lack the topic's property. */
  withdrawn: [topic: string];
  /** `at` is a time of this state's clock, for an event that is told late. */
  event: [occurrence: Occurrence, at?: number];
  /** The kernel runs again after a suspend. */
  resumed: [];
  screenOn: [offForMs: number];
  touched: [];
  network: [up: boolean];
  /** KOReader has started, ended, or opened or closed a book. */
  koreader: [];
}

/** What the Kindle is doing, by topic. Sources write here, and whoever cares listens. */
export class DeviceState extends EventEmitter<News> {
  readonly clock: SleepClock;
  readonly values = new Map<string, Value>();
  readonly withdrawn = new Set<string>();
  /** The book that the BOOK topics describe. It is set before they are. */
  book: Book | undefined;
  private koreader: 'reading' | 'browsing' | undefined;
  /** appmgrd never hears of KOReader, so what it said before KOReader's start means nothing until it speaks again. */
  private appIsStale = false;
  private rules: readonly Rule[] = [];

  constructor(clock: Clock) {
    super();
    this.clock = new SleepClock(clock);
  }

  /** Awake, with the screen on or on the charger: a timer or a connection then costs no sleep. */
  get inUse(): boolean {
    return this.isOn('CONNECTED') && (this.isOn('SCREEN_STATE') || this.isOn('CHARGING'));
  }

  get koreaderRuns(): boolean {
    return this.koreader !== undefined;
  }

  get(topic: string): Value | undefined {
    return this.values.get(topic);
  }

  isOn(topic: string): boolean {
    return this.get(topic) === '1';
  }

  /** One of our own topics. A rule that has taken its name goes first. */
  set(topic: string, payload: Value): void {
    const before = this.get(topic);
    if (payload === before || this.rules.some((rule) => rule.topic === topic)) return;
    this.store(topic, payload);
    if (topic === 'APP' && before !== undefined) this.appIsStale = false;
    if (topic === 'APP' || topic === 'SCREEN_STATE') this.deriveReading();
  }

  /** `repeat` tells of a payload even when it is the same as the last one. */
  setByRule(topic: string, payload: string, repeat: boolean): void {
    if (repeat || payload !== this.get(topic)) this.store(topic, payload);
  }

  setKoreader(doing: DeviceState['koreader']): void {
    if (doing === this.koreader) return;
    this.koreader = doing;
    this.appIsStale ||= this.koreaderRuns;
    this.emit('koreader');
    this.deriveReading();
  }

  amazonIsBack(): void {
    this.appIsStale = false;
    this.deriveReading();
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

  private deriveReading(): void {
    if (!this.values.has('SCREEN_STATE') || !(this.appIsStale || this.values.has('APP'))) return;
    const inAmazons = !this.appIsStale && this.get('APP') === READER_APP;
    const bookIsOpen = this.koreaderRuns ? this.koreader === 'reading' : inAmazons;
    this.set('READING', bookIsOpen && this.isOn('SCREEN_STATE') ? '1' : '0');
  }
}
