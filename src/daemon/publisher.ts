import { Timer } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Config } from '../config/parse.js';
import type { Kind } from '../delivery/entries.js';
import type { Outbox } from '../delivery/outbox.js';
import { BOOK_TOPICS, HEARTBEAT_SECONDS, TOPICS } from '../kindle/topics.js';
import type { DeviceState, Value } from '../state/device-state.js';

const MAX_PAYLOAD_BYTES = 256 * 1024;
/** When a person wakes the Kindle, the screen follows within this time. An earlier refresh would repeat "screen off". */
const SCREEN_FOLLOWS_MS = 1000;
/** A screen that was off for this long counts as a wake, even where a charger kept the kernel running. */
const LONG_SCREEN_OFF_MS = 60_000;

/** The retained topics whose order matters: an automation on READING or on an event must find the right book. */
const KINDS = new Map<string, Kind>([
  ['SCREEN_STATE', 'urgent'],
  ['BOOK_TITLE', 'context'],
  ['BOOK_AUTHOR', 'context'],
  ['BOOK_FILE', 'context'],
  ['BOOK_PROGRESS', 'context'],
  ['BOOK_INFO', 'context'],
  ['READING', 'dependent'],
]);

/** The book topics that the config keeps off the broker. BOOK is the reader's raw data, which may name an ignored book. */
function privateTopics({ reading, rules }: Config): string[] {
  const topics = !reading.details ? BOOK_TOPICS : reading.ignore.length > 0 ? ['BOOK'] : [];
  return topics.filter((topic) => !rules.some((rule) => rule.topic === topic));
}

/** Our own topics that are in use under a config. */
export function topicsOf(config: Config): string[] {
  const unused = [
    ...(config.allow.length > 0 ? [] : ['LISTENING']),
    ...privateTopics(config),
    ...config.rules.map(({ topic }) => topic),
  ];
  return TOPICS.filter((topic) => !unused.includes(topic));
}

/** Turns the device's state into messages: under the prefix, as far as the config allows, and again after a wake. */
export class Publisher {
  /** For each topic that the config allows, its full name and its kind of message. */
  private readonly outputs = new Map<string, { name: string; kind: Kind }>();
  private own: readonly string[] = [];
  private prefix = '';
  private lastSeenTopic = '';
  private readonly refresh: Timer;
  private readonly heartbeat: Timer;

  /** The caller passes each new value of the state to `put`. */
  constructor(
    private readonly state: DeviceState,
    private readonly outbox: Outbox,
    private readonly log: Log,
  ) {
    this.refresh = new Timer(state.clock);
    this.heartbeat = new Timer(state.clock);
    outbox.on('added', ({ kind }) => {
      // SCREEN_STATE must not wait even for this. Its EVENT follows, and takes LAST_SEEN along.
      if (kind !== 'lastSeen' && kind !== 'urgent') outbox.repeat(this.lastSeenTopic);
    });
    state.on('value', () => {
      if (!state.inUse) this.heartbeat.clear();
      else if (!this.heartbeat.running) this.scheduleHeartbeat();
    });
    state.on('resumed', () => this.refresh.set(SCREEN_FOLLOWS_MS, () => outbox.refresh()));
    state.on('screenOn', (offForMs) => {
      if (!this.refresh.running && offForMs < LONG_SCREEN_OFF_MS) return;
      this.refresh.clear();
      // With the cover and the chart, because nothing tells us when a broker has restarted and lost them.
      outbox.refresh(true);
    });
  }

  /** The full names of the topics that may rightly be on the broker. */
  get retainable(): string[] {
    return [...this.outputs]
      .filter(([topic, { kind }]) => kind !== 'event' && !this.state.withdrawn.has(topic))
      .map(([, { name }]) => name);
  }

  configure(config: Config): void {
    const { device, rules } = config;
    // These are deleted at once, even if we have never sent them, so that no refresh finds a book's name to send.
    for (const prefix of new Set([this.prefix || device.prefix, device.prefix]))
      for (const topic of privateTopics(config)) this.outbox.remove(`${prefix}/${topic}`);
    this.prefix = device.prefix;
    this.own = topicsOf(config);
    this.outputs.clear();
    const offer = (topic: string, kind: Kind): void =>
      void this.outputs.set(topic, { name: this.full(topic), kind });
    for (const topic of this.own) offer(topic, topic === 'EVENT' ? 'event' : (KINDS.get(topic) ?? 'state'));
    for (const { topic, retain } of rules) offer(topic, retain ? 'state' : 'event');
    this.lastSeenTopic = this.full('LAST_SEEN');
    this.outbox.set(this.lastSeenTopic, this.timestamp, 'lastSeen');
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
    const output = this.outputs.get(topic);
    if (!output) return;
    const { name, kind } = output;
    if (typeof payload !== 'string') {
      if (payload.length > 0) this.outbox.set(name, payload, 'bulk');
      else this.outbox.remove(name);
      return;
    }
    const fits = Buffer.byteLength(payload) <= MAX_PAYLOAD_BYTES;
    const text = fits ? payload : `(more than ${MAX_PAYLOAD_BYTES / 1024} kB)`;
    if (kind === 'event') this.outbox.tell(name, text);
    else this.outbox.set(name, text, kind);
    if (this.log.level === 'debug') this.log.say('debug', `${topic} ${text}`);
  }

  stop(): void {
    this.refresh.clear();
    this.heartbeat.clear();
  }

  private readonly timestamp = (): string => this.state.clock.date().toISOString();

  private scheduleHeartbeat(): void {
    this.heartbeat.set(HEARTBEAT_SECONDS * 1000, () => {
      this.outbox.repeat(this.full('CONNECTED'));
      this.scheduleHeartbeat();
    });
  }
}
