import type { Log } from '../common/log.js';
import type { Config } from '../config/parse.js';
import { isReading } from '../kindle/meanings.js';
import { type Occurrence, TOPICS } from '../kindle/topics.js';
import type { Outbox } from './outbox.js';

const MAX_PAYLOAD_BYTES = 256 * 1024;

/** The device's state by topic, without the prefix. Every change goes on to the outbox. */
export class Board {
  /** A topic has got its first value, or has been withdrawn. */
  onTopicsChanged: () => void = () => {};
  /** Topics whose property this model turned out to lack. */
  readonly withdrawn = new Set<string>();
  private readonly values = new Map<string, string>();
  /** Each topic that the config allows for, and whether it is retained. */
  private retains = new Map<string, boolean>();
  private prefix = '';

  constructor(
    private readonly outbox: Outbox,
    private readonly log: Log,
  ) {}

  /** The full names of the topics that may rightly be on the broker. */
  get retainable(): string[] {
    const topics = [...this.retains].filter(([topic, retain]) => retain && !this.withdrawn.has(topic));
    return topics.map(([topic]) => this.full(topic));
  }

  configure({ device, allow, rules }: Config): void {
    const own = TOPICS.filter((topic) => topic !== 'LISTENING' || allow.length > 0);
    this.prefix = device.prefix;
    this.retains = new Map<string, boolean>([
      ...own.map((topic) => [topic, topic !== 'EVENT'] as const),
      ...rules.map(({ topic, retain }) => [topic, retain] as const),
    ]);
    this.outbox.stampTopic = this.full('LAST_SEEN');
    for (const [topic, payload] of this.values) {
      if (this.retains.get(topic)) this.outbox.set(this.full(topic), payload);
      else this.values.delete(topic);
    }
  }

  full(topic: string): string {
    return `${this.prefix}/${topic}`;
  }

  get(topic: string): string | undefined {
    return this.values.get(topic);
  }

  /** `repeat` sends an unretained payload even when it is the same as the last one. */
  set(topic: string, payload: string, repeat: boolean = false): void {
    const retain = this.retains.get(topic);
    const before = this.values.get(topic);
    if (retain === undefined || (payload === before && (retain || !repeat))) return;
    if (Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES) {
      this.set(topic, `(more than ${MAX_PAYLOAD_BYTES / 1024} kB)`, repeat);
      return;
    }
    this.values.set(topic, payload);
    this.withdrawn.delete(topic);
    if (retain) this.outbox.set(this.full(topic), payload);
    else this.outbox.tell(this.full(topic), payload);
    if (this.log.level === 'debug') this.log.say('debug', `${topic} ${payload}`);
    if (before === undefined) this.onTopicsChanged();

    const reading = isReading(this.get('SCREEN_STATE'), this.get('APP'));
    if (reading && (topic === 'SCREEN_STATE' || topic === 'APP')) this.set('READING', reading);
  }

  announce(occurrence: Occurrence): void {
    this.outbox.event(this.full('EVENT'), occurrence);
  }

  withdraw(topic: string): void {
    this.values.delete(topic);
    this.withdrawn.add(topic);
    this.onTopicsChanged();
  }
}
