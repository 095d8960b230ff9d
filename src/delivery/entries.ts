// The kinds of message in the outbox, and which of them outlast an outage.

/**
 * The order within a batch. A topic has one rank, so it keeps its own order. Unretained messages lead, because aedes
 * lets them overtake retained ones, and then drops those as repeats.
 */
export const RANKS = {
  /** Unretained, with a history. */
  event: 0,
  /** The same, but worth telling even weeks later. */
  record: 0,
  /** Unretained, and written when it is sent, so that one waiting message is enough. */
  cue: 0,
  state: 1,
  /** State whose older value is better than none. */
  description: 1,
  /** State that goes along with every batch. */
  stamp: 1,
  /** Large state: it goes alone, behind all the rest, and is seldom repeated. */
  bulk: 2,
};

export type Kind = keyof typeof RANKS;

/** A function is asked at the moment of sending. */
export type Payload = string | Uint8Array | (() => string);

export interface EventOptions {
  /** When the event happened, on the outbox's clock. Its age limit counts from then. The default is now. */
  at?: number;
  /** Called once the broker has the message, or a limit has dropped it. Not called on a withdrawal or at the stop. */
  onDone?: (outcome: 'confirmed' | 'dropped') => void;
}

export interface Content extends EventOptions {
  topic: string;
  payload: Payload;
  kind: Kind;
  seq?: number;
}

export interface Entry extends Content {
  /** Of the payload, in bytes. */
  size: number;
  at: number;
  failures: number;
}

const DAY_MS = 24 * 3600_000;
export const MAX_HISTORY = {
  event: { count: 200, size: 256 * 1024, ageMs: DAY_MS },
  record: { count: 200, size: 256 * 1024, ageMs: 30 * DAY_MS },
};

export function retains(kind: Kind): boolean {
  return RANKS[kind] > 0;
}

/** Keeps the newest history that fits, and of every other topic its newest value. */
export function trim(entries: readonly Entry[], now: number): { kept: Entry[]; lost: Entry[] } {
  const topics = new Set<string>();
  const used = { event: { count: 0, size: 0 }, record: { count: 0, size: 0 } };
  const kept: Entry[] = [];
  const lost: Entry[] = [];
  for (const entry of entries.toReversed()) {
    if (entry.kind === 'event' || entry.kind === 'record') {
      const [sum, most] = [used[entry.kind], MAX_HISTORY[entry.kind]];
      sum.count++;
      sum.size += entry.size;
      const fits = sum.count <= most.count && sum.size <= most.size && now - entry.at <= most.ageMs;
      (fits ? kept : lost).push(entry);
    } else if (!topics.has(entry.topic)) {
      topics.add(entry.topic);
      kept.push(entry);
    }
  }
  return { kept: kept.reverse(), lost };
}
