import { EventEmitter } from 'node:events';
import type { Clock } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Entry, EventOptions, Kind, Payload, Queue } from './entries.js';
import { isRetained, outdated, QUEUES } from './entries.js';

/** What may wait while the broker answers. Beyond this, the outbox keeps only what it would keep in an outage. */
export const MAX_BACKLOG = { count: 10_000, size: 2 * 1024 * 1024 };

/** What the broker has yet to confirm, and the value that each retained topic should have. Does no I/O. */
export class Outbox extends EventEmitter<{ added: [entry: Entry]; confirmed: [entries: readonly Entry[]] }> {
  /** Only this class changes them. An entry stays in its queue until the broker has confirmed it. */
  readonly queues = Object.fromEntries(QUEUES.map((name) => [name, [] as Entry[]])) as Record<Queue, Entry[]>;
  /** The newest entry of each retained topic. */
  private readonly current = new Map<string, Entry>();
  private readonly backlog = { count: 0, size: 0 };
  /** True from a failure until the broker next confirms something. */
  offline = false;
  private dropped = { count: 0, topic: '', first: Infinity, last: 0 };

  /** The clock must count time in suspend. */
  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    super();
  }

  /** Every message that the broker has not confirmed. */
  get waiting(): Entry[] {
    return ([] as Entry[]).concat(...Object.values(this.queues));
  }

  get retainedTopics(): string[] {
    return [...this.current.keys()];
  }

  /** Sets a retained topic. An unchanged value is not sent again. */
  set(topic: string, payload: Payload, kind: Kind = 'state'): void {
    const older = this.current.get(topic);
    if (older?.payload === payload) return;
    // A value that was only to be repeated is no change that subscribers need to see, and now it is wrong too.
    if (older?.isRepeat && !older.sent) this.unqueue(older);
    if (kind === 'bulk') this.discardWaiting(topic);
    const { event, dependent, laterState } = this.queues;
    const isLater = kind === 'state' && event.length + dependent.length + laterState.length > 0;
    this.add(topic, payload, isLater ? 'laterState' : kind);
  }

  /** Deletes a retained topic from the broker. Its values that are still waiting are never sent. */
  remove(topic: string): void {
    this.discardWaiting(topic);
    this.add(topic, '', 'deletion');
  }

  /** Forgets a retained topic and its waiting values, and leaves the broker's value until the next `set`. */
  discardWaiting(topic: string): void {
    this.unqueueTopic(topic, this.waiting);
    this.current.delete(topic);
  }

  /** Queues an unretained message. If it is dropped, the log names its `seq`. */
  tell(topic: string, payload: Payload, kind: Kind = 'event', seq?: number, options?: EventOptions): void {
    const isUnsent = (entry: Entry): boolean => entry.topic === topic && !entry.sent;
    if (kind === 'latestOnly' && this.queues.latestOnly.some(isUnsent)) return;
    this.add(topic, payload, kind, { ...options, seq });
  }

  /** Takes back the event that was given this very function as its payload, so that it is not sent, or not again. */
  withdraw(payload: () => string): void {
    for (const entry of this.queues.event.filter((event) => event.payload === payload)) this.unqueue(entry);
  }

  /** Sends a retained topic again, unless it is already waiting. */
  repeat(topic: string): void {
    const entry = this.current.get(topic);
    if (!entry || this.queueOf(entry).includes(entry)) return;
    this.add(topic, entry.payload, entry.kind === 'laterState' ? 'state' : entry.kind, { isRepeat: true });
  }

  /** Sends every retained topic again, for a broker that may have forgotten them. */
  refresh(withBulk: boolean = false): void {
    for (const { topic, kind } of [...this.current.values()])
      if (withBulk || kind !== 'bulk') this.repeat(topic);
  }

  /** Keeps of these entries only what an outage would keep. */
  shrink(entries: readonly Entry[] = this.waiting): void {
    for (const entry of outdated(entries, this.clock.now()).reverse()) {
      if (!this.unqueue(entry) || isRetained(entry) || entry.kind === 'latestOnly') continue;
      if (this.dropped.count === 0)
        this.log.say('warn', 'The broker is behind or away, so the oldest events are being dropped.');
      this.countDrop(entry);
      entry.onDone?.('dropped');
    }
  }

  /** For a value that is too large for the broker. The value that the broker still has would now be wrong. */
  deleteOlderValue(entry: Entry): void {
    if (entry.olderValueDeleted || !isRetained(entry) || entry.kind === 'description') return;
    entry.olderValueDeleted = true;
    this.add(entry.topic, '', 'deletion');
  }

  confirm(batch: readonly Entry[]): void {
    this.offline = false;
    for (const entry of batch) {
      if (!this.unqueue(entry)) continue;
      if (entry.olderValueDeleted) this.unqueueTopic(entry.topic, this.queues.deletion);
      entry.onDone?.('confirmed');
    }
    this.reportDrops();
    this.emit('confirmed', batch);
  }

  /** The connection has failed, so whatever it carried must be sent again. */
  fail(): void {
    this.offline = true;
    for (const entry of this.waiting) entry.sent = false;
    this.shrink();
  }

  /** Logs the events that this process will now never send. */
  close(): void {
    for (const entry of this.queues.event) this.countDrop(entry);
    this.reportDrops();
  }

  private add(
    topic: string,
    payload: Payload,
    kind: Kind,
    more?: EventOptions & Pick<Entry, 'seq' | 'isRepeat'>,
  ): void {
    // Of the payloads that are written at the sending, only a lasting event can be large enough to matter.
    const measured = typeof payload !== 'function' ? payload : kind === 'lastingEvent' ? payload() : '';
    const size = topic.length + Buffer.byteLength(measured);
    const at = more?.at ?? this.clock.now();
    const entry: Entry = {
      topic,
      payload,
      kind,
      size,
      at,
      seq: more?.seq,
      onDone: more?.onDone,
      isRepeat: more?.isRepeat,
    };
    const { backlog } = this;
    if (this.queues.deletion.length > 0) this.unqueueTopic(topic, this.queues.deletion);
    if (isRetained(entry) && kind !== 'deletion') this.current.set(topic, entry);
    this.queueOf(entry).push(entry);
    backlog.count++;
    backlog.size += size;
    if (this.offline || backlog.count > MAX_BACKLOG.count || backlog.size > MAX_BACKLOG.size) this.shrink();
    this.emit('added', entry);
  }

  private queueOf({ kind }: Entry): Entry[] {
    return this.queues[kind === 'lastingEvent' ? 'event' : kind];
  }

  /** Gives whether the entry was still waiting. */
  private unqueue(entry: Entry): boolean {
    const index = this.queueOf(entry).indexOf(entry);
    if (index < 0) return false;
    this.queueOf(entry).splice(index, 1);
    this.backlog.count--;
    this.backlog.size -= entry.size;
    return true;
  }

  private unqueueTopic(topic: string, among: readonly Entry[]): void {
    for (const entry of among.filter((each) => each.topic === topic)) this.unqueue(entry);
  }

  private countDrop({ topic, seq }: Entry): void {
    const { count, first, last } = this.dropped;
    this.dropped.count = count + 1;
    if (seq)
      this.dropped = { count: count + 1, topic, first: Math.min(first, seq), last: Math.max(last, seq) };
  }

  private reportDrops(): void {
    const { count, topic, first, last } = this.dropped;
    if (count === 0) return;
    this.dropped = { count: 0, topic: '', first: Infinity, last: 0 };
    const which = topic && `: ${topic.split('/').at(-1)} seq ${first} to ${last}`;
    this.log.say('warn', `Dropped ${count} unsent event(s)${which}.`);
  }
}
