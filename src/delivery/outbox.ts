import { EventEmitter } from 'node:events';
import type { Clock } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Message } from '../mqtt/packets.js';
import {
  type Content,
  type Entry,
  type EventOptions,
  type Kind,
  type Payload,
  RANKS,
  retains,
  trim,
} from './entries.js';

/** What may wait while the broker answers. Beyond it, the outbox shrinks as if the broker were away. */
export const MAX_BACKLOG = { count: 10_000, size: 2 * 1024 * 1024 };
/** A refresh leaves out bulk that is younger than this. */
const BULK_REFRESH_MS = 24 * 3600_000;
/** After this many failures, bulk waits for its next refresh: a weak link must not spend itself on it. */
const MAX_BULK_FAILURES = 3;

type Filter = (entry: Entry) => boolean;

/** What the broker has yet to confirm, and the value that each retained topic should have. Does no I/O. */
export class Outbox extends EventEmitter<{ added: []; confirmed: [entries: readonly Entry[]] }> {
  /** The newest entry of each retained topic. */
  private readonly current = new Map<string, Entry>();
  private stampTopic = '';
  private queue: Entry[] = [];
  private queuedSize = 0;
  private inFlight: Entry[] = [];
  /** From a failure until the next batch is taken. */
  private offline = false;
  private dropped: { count: number; first?: Entry; last?: Entry } = { count: 0 };

  /** The clock must count time in suspend. */
  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    super();
  }

  get waiting(): readonly Entry[] {
    return this.queue;
  }

  get underWay(): readonly Entry[] {
    return this.inFlight;
  }

  get retainedTopics(): string[] {
    return [...this.current.keys()];
  }

  /** Retained state. An unchanged value is not sent again. */
  set(topic: string, payload: Payload, kind: Kind = 'state'): void {
    if (this.current.get(topic)?.payload === payload) return;
    if (kind === 'stamp') this.stampTopic = topic;
    if (kind === 'bulk') this.unqueue((entry) => entry.topic === topic);
    this.add({ topic, payload, kind });
  }

  /** Deletes a retained topic from the broker. Its values that are still waiting never go out. */
  remove(topic: string): void {
    this.unqueue((entry) => entry.topic === topic);
    this.current.delete(topic);
    this.enqueue(this.entryOf({ topic, payload: '', kind: 'state' }));
  }

  /** An unretained message. The log names its `seq`, should it be dropped. */
  tell(topic: string, payload: Payload, kind: Kind = 'event', seq?: number, options?: EventOptions): void {
    if (kind === 'cue' && this.queue.some((entry) => entry.topic === topic)) return;
    this.add({ topic, payload, kind, seq, ...options });
  }

  /** Takes back the message that was given this very function as its payload, so that it is not sent (again). */
  withdraw(payload: () => string): void {
    this.unqueue((entry) => entry.payload === payload);
    this.inFlight = this.inFlight.filter((entry) => entry.payload !== payload);
  }

  /** Sends a retained topic again, unless it is on its way. */
  repeat(topic: string): void {
    const entry = this.current.get(topic);
    const same: Filter = (other) => other.topic === topic;
    if (entry && !this.queue.some(same) && !this.inFlight.some(same)) this.add({ ...entry, at: undefined });
  }

  /** Sends the state again, for a broker that may have forgotten it. */
  refresh(withBulk: boolean = false): void {
    for (const { topic, kind, at } of [...this.current.values()]) {
      if (kind !== 'bulk' || withBulk || this.clock.now() - at >= BULK_REFRESH_MS) this.repeat(topic);
    }
  }

  /** Queues the stamp, which goes along with every batch. */
  stamp(): void {
    this.repeat(this.stampTopic);
  }

  /** The next messages that are `wanted`. They stay here until `confirm`, `putBack` or `fail`. */
  take(wanted: Filter, limit: number = Infinity): Message[] {
    if (this.offline) this.shrink();
    this.offline = false;
    this.queue.sort((a, b) => RANKS[a.kind] - RANKS[b.kind]);
    let count = 0;
    this.inFlight = this.unqueue((entry) => count < limit && wanted(entry) && ++count > 0);
    return this.inFlight.map(({ topic, payload, kind }) => ({
      topic,
      retain: retains(kind),
      payload: typeof payload === 'function' ? payload() : payload,
    }));
  }

  confirm(): void {
    const entries = this.inFlight;
    this.inFlight = [];
    this.reportDrops();
    for (const entry of entries) entry.onDone?.('confirmed');
    this.emit('confirmed', entries);
  }

  /** The broker did not take these messages. */
  putBack(): void {
    this.queue = [...this.inFlight, ...this.queue];
    this.inFlight = [];
    this.offline = true;
    this.shrink();
  }

  /** The broker did not answer. It may have restarted empty, so the state is due again. */
  fail(): void {
    for (const entry of this.inFlight) entry.failures++;
    this.putBack();
    this.discard(
      ({ kind, failures }) => kind === 'bulk' && failures >= MAX_BULK_FAILURES,
      () => true,
    );
    this.refresh();
  }

  /** Gives messages up. Where `deletable`, the topic is deleted instead, as its older value would be wrong. */
  discard(unwanted: Filter, deletable: Filter): void {
    for (const entry of this.unqueue(unwanted)) {
      const { topic, kind } = entry;
      const isNewest = this.current.get(topic) === entry;
      if (isNewest && kind !== 'description' && entry.size > 0 && deletable(entry)) {
        this.queue.push(this.entryOf({ topic, payload: '', kind: 'state' }));
      }
    }
  }

  /** Logs what will now never be sent. */
  close(): void {
    for (const entry of [...this.inFlight, ...this.queue]) this.countDrop(entry);
    this.reportDrops();
  }

  private entryOf({ topic, payload, kind, seq, at = this.clock.now(), onDone }: Content): Entry {
    // Of the payloads that are written at the sending, only a record can be large enough to matter.
    const size = Buffer.byteLength(
      typeof payload !== 'function' ? payload : kind === 'record' ? payload() : '',
    );
    return { topic, payload, kind, seq, size, at, onDone, failures: 0 };
  }

  private add(content: Content): void {
    const entry = this.entryOf(content);
    if (retains(entry.kind)) this.current.set(entry.topic, entry);
    this.enqueue(entry);
  }

  private enqueue(entry: Entry): void {
    this.queue.push(entry);
    this.queuedSize += entry.size;
    if (this.offline || this.queue.length > MAX_BACKLOG.count || this.queuedSize > MAX_BACKLOG.size)
      this.shrink();
    this.emit('added');
  }

  private unqueue(picked: Filter): Entry[] {
    const taken: Entry[] = [];
    const kept: Entry[] = [];
    for (const entry of this.queue) (picked(entry) ? taken : kept).push(entry);
    this.keep(kept);
    return taken;
  }

  private keep(entries: Entry[]): void {
    this.queue = entries;
    this.queuedSize = entries.reduce((total, { size }) => total + size, 0);
  }

  private shrink(): void {
    const { kept, lost } = trim(this.queue, this.clock.now());
    this.keep(kept);
    if (lost.length > 0 && this.dropped.count === 0) {
      this.log.say('warn', 'The broker is behind or away, so the oldest events are being dropped.');
    }
    for (const entry of lost) {
      this.countDrop(entry);
      entry.onDone?.('dropped');
    }
  }

  private countDrop(entry: Entry): void {
    const { dropped } = this;
    if (entry.kind === 'event' || entry.kind === 'record') dropped.count++;
    if (!entry.seq) return;
    if (entry.seq < (dropped.first?.seq ?? Infinity)) dropped.first = entry;
    if (entry.seq > (dropped.last?.seq ?? 0)) dropped.last = entry;
  }

  private reportDrops(): void {
    const { count, first, last } = this.dropped;
    if (count === 0) return;
    this.dropped = { count: 0 };
    const which = first ? `: ${first.topic.split('/').at(-1)} seq ${first.seq} to ${last?.seq}` : '';
    this.log.say('warn', `Dropped ${count} unsent event(s)${which}.`);
  }
}
