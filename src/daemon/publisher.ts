import { Timer } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import { BOOK_TOPICS, HEARTBEAT_SECONDS, TOPICS } from '../kindle/topics.js';
import type { DeviceState, Value } from '../state/device-state.js';

const MAX_PAYLOAD_BYTES = 256 * 1024;
/** A user's wake lights the screen within this time; refreshing sooner would repeat "screen off" just before. */
const TIMER_WAKE_MS = 1000;
/** A screen that was off for this long counts as a wake, even where a charger kept the kernel running. */
const LONG_REST_MS = 60_000;

/** Our own topics that are in use under a config. */
export function topicsOf({ allow, reading, rules }: Config): string[] {
  const unused = [
    ...(allow.length > 0 ? [] : ['LISTENING']),
    ...(reading.details ? [] : BOOK_TOPICS),
    ...rules.map(({ topic }) => topic),
  ];
  return TOPICS.filter((topic) => !unused.includes(topic));
}

/** Turns the device's state into messages: under the prefix, as far as the config allows, and again after a wake. */
export class Publisher {
  /** Each topic that the config allows for, and whether it is retained. */
  private retains = new Map<string, boolean>();
  private own: readonly string[] = [];
  private prefix = '';
  private readonly refresh: Timer;
  private readonly heartbeat: Timer;

  constructor(
    private readonly state: DeviceState,
    private readonly outbox: Outbox,
    private readonly log: Log,
  ) {
    this.refresh = new Timer(state.clock);
    this.heartbeat = new Timer(state.clock);
    state.on('value', (topic, payload) => {
      this.put(topic, payload);
      if (!state.inUse) this.heartbeat.clear();
      else if (!this.heartbeat.running) this.beatLater();
    });
    state.on('resumed', () => this.refresh.set(TIMER_WAKE_MS, () => outbox.refresh()));
    state.on('screenOn', (offForMs) => {
      if (!this.refresh.running && offForMs < LONG_REST_MS) return;
      this.refresh.clear();
      outbox.refresh();
    });
  }

  /** The full names of the topics that may rightly be on the broker. */
  get retainable(): string[] {
    const topics = [...this.retains].filter(([topic, retain]) => retain && !this.state.withdrawn.has(topic));
    return topics.map(([topic]) => this.full(topic));
  }

  configure(config: Config): void {
    const { device, reading, rules } = config;
    this.own = topicsOf(config);
    if (!reading.details) {
      // At once, and whether or not we know of them: the next refresh must find no name to send.
      const hidden = BOOK_TOPICS.filter((topic) => !rules.some((rule) => rule.topic === topic));
      for (const prefix of new Set([this.prefix || device.prefix, device.prefix]))
        for (const topic of hidden) this.outbox.remove(`${prefix}/${topic}`);
    }
    this.prefix = device.prefix;
    this.retains = new Map<string, boolean>([
      ...this.own.map((topic) => [topic, topic !== 'EVENT'] as const),
      ...rules.map(({ topic, retain }) => [topic, retain] as const),
    ]);
    this.outbox.set(this.full('LAST_SEEN'), this.now, 'stamp');
    for (const [topic, payload] of this.state.values) this.put(topic, payload);
  }

  /** Whether the config leaves this topic of ours in use. */
  offers(topic: string): boolean {
    return this.own.includes(topic);
  }

  full(topic: string): string {
    return `${this.prefix}/${topic}`;
  }

  put(topic: string, payload: Value): void {
    const retain = this.retains.get(topic);
    if (retain === undefined) return;
    if (typeof payload !== 'string') {
      if (payload.length > 0) this.outbox.set(this.full(topic), payload, 'bulk');
      else this.outbox.remove(this.full(topic));
      return;
    }
    const fits = Buffer.byteLength(payload) <= MAX_PAYLOAD_BYTES;
    const text = fits ? payload : `(more than ${MAX_PAYLOAD_BYTES / 1024} kB)`;
    if (retain) this.outbox.set(this.full(topic), text);
    else this.outbox.tell(this.full(topic), text);
    if (this.log.level === 'debug') this.log.say('debug', `${topic} ${text}`);
  }

  stop(): void {
    this.refresh.clear();
    this.heartbeat.clear();
  }

  private readonly now = (): string => this.state.clock.date().toISOString();

  private beatLater(): void {
    this.heartbeat.set(HEARTBEAT_SECONDS * 1000, () => {
      this.outbox.repeat(this.full('CONNECTED'));
      this.beatLater();
    });
  }
}
