// The kinds of message in the outbox, and which of them are kept while they cannot be sent.

/** The outbox has one queue for each of these. When a batch cannot hold everything, an earlier queue goes first. */
export const QUEUES = [
  'urgent', // Waits for nothing else.
  'context', // Reaches the broker before any unretained or `dependent` message that is waiting.
  'latestOnly', // Unretained. Its payload is written at the sending, so one waiting message is enough.
  'dependent', // Subscribers act on it, so it follows the `context` and `latestOnly` messages.
  'state',
  'deletion', // The empty message that deletes a topic.
  'description', // If the broker refuses a new value, the older one stays, as it is better than none.
  'event', // Unretained, and kept in order through an outage.
  'laterState', // State that changed while an event or a `dependent` message was waiting, and so follows it.
  'lastSeen', // Goes behind the other small messages.
  'bulk', // Large, so it is sent alone and seldom repeated.
] as const;

export type Queue = (typeof QUEUES)[number];
/** A `lastingEvent` shares the queue of the events, but is still worth sending weeks later. */
export type Kind = Queue | 'lastingEvent';

/** A function is called at the moment of sending. */
export type Payload = string | Uint8Array | (() => string);

export interface EventOptions {
  /** When the event happened, on the outbox's clock. Its age limit counts from then. The default is now. */
  at?: number;
  /** Called once the broker has the message, or a limit has dropped it. Not called on a withdrawal or at the stop. */
  onDone?: (outcome: 'confirmed' | 'dropped') => void;
}

export interface Entry extends EventOptions {
  topic: string;
  payload: Payload;
  kind: Kind;
  size: number; // The bytes of the topic and the payload.
  at: number;
  seq?: number; // The number by which the log names an event that is dropped.
  isRepeat?: boolean; // It was sent before, and is queued again for a broker that may have lost it.
  sent?: boolean; // It has been written to the current connection.
  alone?: boolean; // It was in a batch that failed. Sending it alone will show whether it was the cause.
  olderValueDeleted?: boolean; // It is too large, and the deletion of the topic's older value has been queued.
}

const DAY_MS = 24 * 3600_000;
export const MAX_HISTORY = {
  event: { count: 200, size: 256 * 1024, ageMs: DAY_MS },
  lastingEvent: { count: 200, size: 256 * 1024, ageMs: 30 * DAY_MS },
};

export function isRetained({ kind }: Entry): boolean {
  return kind !== 'event' && kind !== 'lastingEvent' && kind !== 'latestOnly';
}

/** The events that are beyond the limits of their history, and the other entries that have a newer value. */
export function outdated(entries: readonly Entry[], now: number): Entry[] {
  const newest = new Map(entries.filter(({ kind }) => kind !== 'deletion').map((each) => [each.topic, each]));
  const used = { event: { count: 0, size: 0 }, lastingEvent: { count: 0, size: 0 } };
  return entries.toReversed().filter((entry) => {
    const { topic, kind, size, at } = entry;
    if (kind !== 'event' && kind !== 'lastingEvent')
      return kind !== 'deletion' && newest.get(topic) !== entry;
    const [sum, most] = [used[kind], MAX_HISTORY[kind]];
    sum.count++;
    sum.size += size;
    return sum.count > most.count || sum.size > most.size || now - at > most.ageMs;
  });
}
