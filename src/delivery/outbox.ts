import { EventEmitter } from 'node:events';
import type { Clock } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Message } from '../mqtt/packets.js';

/** What may wait while the broker answers. Beyond it, the outbox shrinks as if the broker were away. */
export const MAX_BACKLOG = { count: 10_000, size: 2 * 1024 * 1024 };
/** How many unretained messages outlast an outage. */
export const MAX_HISTORY = { count: 200, size: 256 * 1024, ageMs: 24 * 3600_000 };
const LARGE = 1024;

/** A payload that is written when it is sent, and is told how long it has waited. */
type Draft = (ageMs: number) => string;

interface Entry {
  topic: string;
  payload: string | Draft;
  retain: boolean;
  at: number;
  seq?: number;
}

/** What the broker has yet to confirm, and the value that each retained topic should have. Does no I/O. */
export class Outbox extends EventEmitter<{ added: []; drained: [] }> {
  /** The topic that gets the time with every batch. */
  stampTopic: string | undefined;

  private readonly current = new Map<string, string>();
  private queue: Entry[] = [];
  private queuedSize = 0;
  private inFlight: Entry[] = [];
  /** From a failure until the next batch is taken. */
  private offline = false;
  private dropped: { count: number; firstSeq?: number; lastSeq?: number } = { count: 0 };

  constructor(
    /** Must count time in suspend. */
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    super();
  }

  /** How many messages the next batch would have, less its stamp. */
  get waiting(): number {
    return this.queue.length;
  }

  get retainedTopics(): string[] {
    return [...this.current.keys()];
  }

  /** Retained state. An unchanged value is not sent again. */
  set(topic: string, payload: string): void {
    if (this.current.get(topic) === payload) return;
    this.current.set(topic, payload);
    this.add(topic, payload, true);
  }

  /** Deletes a retained topic from the broker. */
  remove(topic: string): void {
    this.current.delete(topic);
    this.add(topic, '', true);
  }

  /** An unretained message. The log names its `seq`, should it be dropped. */
  tell(topic: string, payload: string | Draft, seq?: number): void {
    this.add(topic, payload, false, seq);
  }

  /** Sends all state again, for a broker that may have forgotten it. */
  refresh(): void {
    const due = new Map(this.current);
    for (const { topic } of [...this.inFlight, ...this.queue]) due.delete(topic);
    for (const [topic, payload] of due) this.add(topic, payload, true);
  }

  /** The next batch. It stays here until `confirm` or `fail`. */
  take(): Message[] {
    if (this.offline) this.shrink();
    // Each topic keeps its order. Unretained messages lead, because aedes lets them overtake retained ones, and
    // then drops those as repeats. After a failure the large ones trail, in case the broker hung up on them.
    const rank = ({ retain, payload }: Entry): number =>
      retain ? (this.offline && payload.length > LARGE ? 2 : 1) : 0;
    this.inFlight = this.queue.sort((a, b) => rank(a) - rank(b));
    this.offline = false;
    this.queue = [];
    this.queuedSize = 0;
    const now = this.clock.now();
    const batch = this.inFlight.map(({ topic, payload, retain, at }): Message => {
      return {
        topic,
        retain,
        payload: typeof payload === 'function' ? payload(Math.round(now - at)) : payload,
      };
    });
    if (this.stampTopic)
      batch.push({ topic: this.stampTopic, payload: this.clock.date().toISOString(), retain: true });
    return batch;
  }

  confirm(): void {
    this.inFlight = [];
    this.reportDrops();
    if (this.queue.length === 0) this.emit('drained');
  }

  /** The broker did not answer. It may have restarted empty, so all state is due again. */
  fail(): void {
    this.queue = [...this.inFlight, ...this.queue];
    this.inFlight = [];
    this.offline = true;
    this.shrink();
    this.refresh();
  }

  /** Logs what will now never be sent. */
  close(): void {
    for (const entry of [...this.inFlight, ...this.queue]) if (!entry.retain) this.countDrop(entry);
    this.reportDrops();
  }

  private add(topic: string, payload: Entry['payload'], retain: boolean, seq?: number): void {
    this.queue.push({ topic, payload, retain, at: this.clock.now(), seq });
    this.queuedSize += payload.length;
    if (this.offline || this.queue.length > MAX_BACKLOG.count || this.queuedSize > MAX_BACKLOG.size)
      this.shrink();
    this.emit('added');
  }

  /** Keeps the newest value of each retained topic, and the newest history that fits. */
  private shrink(): void {
    const oldest = this.clock.now() - MAX_HISTORY.ageMs;
    const topics = new Set<string>();
    const history = { count: 0, size: 0 };
    const kept: Entry[] = [];
    const lost: Entry[] = [];
    for (const entry of this.queue.reverse()) {
      if (entry.retain) {
        if (!topics.has(entry.topic)) kept.push(entry);
        topics.add(entry.topic);
        continue;
      }
      history.count++;
      history.size += entry.payload.length;
      const fits =
        history.count <= MAX_HISTORY.count && history.size <= MAX_HISTORY.size && entry.at >= oldest;
      (fits ? kept : lost).push(entry);
    }
    this.queue = kept.reverse();
    this.queuedSize = kept.reduce((size, { payload }) => size + payload.length, 0);

    if (lost.length > 0 && this.dropped.count === 0) {
      this.log.say('warn', 'The broker is behind or away, so the oldest events are being dropped.');
    }
    for (const entry of lost) this.countDrop(entry);
  }

  private countDrop({ seq }: Entry): void {
    this.dropped.count++;
    if (!seq) return;
    this.dropped.firstSeq = Math.min(seq, this.dropped.firstSeq ?? seq);
    this.dropped.lastSeq = Math.max(seq, this.dropped.lastSeq ?? seq);
  }

  private reportDrops(): void {
    const { count, firstSeq, lastSeq } = this.dropped;
    if (count === 0) return;
    this.dropped = { count: 0 };
    this.log.say(
      'warn',
      `Dropped ${count} unsent event(s)${firstSeq ? `: EVENT seq ${firstSeq} to ${lastSeq}` : ''}.`,
    );
  }
}
