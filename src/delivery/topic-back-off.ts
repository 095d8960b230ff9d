import { type Clock, Timer } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { MqttError } from '../mqtt/errors.js';
import type { Entry, Kind } from './entries.js';

/** A topic's pause after its first failure. Each further failure makes it four times as long. */
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 6 * 3600_000;
/** A longer pause runs no timer. The topic is then tried along with the next other message. */
const LONGEST_TIMER_MS = 5 * 60_000;
/** The failures in a row that set a topic aside. One that the broker has taken before outlasts a limit per minute. */
const FAILURES_TO_SET_ASIDE = { untried: 4, takenBefore: 6 };
/** A packet of up to `small` bytes is never too large for a broker. One above `large` may be for a weak link. */
const BYTES = { small: 256, large: 4096 };

/** An entry of the outbox, or a subscription. */
export type Packet = Pick<Entry, 'topic' | 'size' | 'at' | 'alone'> & { kind: Kind | 'subscription' };

interface Pause {
  failures: number;
  from: number;
  until: number;
  setAside: boolean; // The broker probably refuses the topic, so nothing waits for it any more.
  tooLargeFrom: number; // If size is the likely cause, smaller packets than this are not paused. Otherwise 0.
}

const keyOf = ({ topic, kind }: Packet): string =>
  kind === 'subscription' ? `the subscription to ${topic}` : topic;

/**
 * Pauses each topic at which a connection has failed while its packet was alone on the wire. The link may have been
 * the real cause, so the first pauses are short, and nothing is thrown away.
 */
export class TopicBackOff {
  readonly pauses = new Map<string, Pause>();
  private readonly takenTopics = new Set<string>();
  private readonly logged = new Set<string>();
  private largestTaken = BYTES.small;
  /** Runs until the next short pause is over. */
  readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly onPauseOver: () => void,
  ) {
    this.timer = new Timer(clock);
  }

  /** The pause that the topic's last failure has started, even if its time is over. */
  pauseOf(packet: Packet): Pause | undefined {
    const pause = this.pauses.get(keyOf(packet));
    return pause && packet.size >= pause.tooLargeFrom ? pause : undefined;
  }

  /** Whether the packet may be sent now. A new urgent value always gets one try. */
  allows(packet: Packet): boolean {
    const pause = this.pauseOf(packet);
    return !pause || this.clock.now() >= pause.until || (packet.kind === 'urgent' && packet.at > pause.from);
  }

  taken(packet: Packet): void {
    this.takenTopics.add(keyOf(packet));
    this.largestTaken = Math.max(this.largestTaken, Math.min(packet.size, BYTES.large));
    const pause = this.pauseOf(packet);
    if (!pause) return;
    this.pauses.delete(keyOf(packet));
    // The broker or the link has changed for the better, so the other topics need not wait either.
    if (pause.setAside) for (const other of this.pauses.values()) other.until = 0;
    this.setTimer();
  }

  /** Gives true if the packet is a likely cause, so that the next connection can carry the rest at once. */
  failed(packet: Packet, error: MqttError): boolean {
    const key = keyOf(packet);
    const failures = (this.pauseOf(packet)?.failures ?? 0) + 1;
    const isLarge = packet.size > this.largestTaken;
    const untried = isLarge || !this.takenTopics.has(key);
    const setAside = failures >= FAILURES_TO_SET_ASIDE[untried ? 'untried' : 'takenBefore'];
    const from = this.clock.now();
    const until = from + Math.min(FIRST_PAUSE_MS * 4 ** (failures - 1), LONGEST_PAUSE_MS);
    const tooLargeFrom = setAside && isLarge ? packet.size : 0;
    this.pauses.set(key, { failures, from, until, tooLargeFrom, setAside });
    this.setTimer();
    if (setAside && !this.logged.has(key)) {
      this.logged.add(key);
      const advice = adviceOn(key, tooLargeFrom, error);
      this.log.say('warn', `${advice} It is set aside and tried again later; the rest goes on.`);
    }
    return untried || setAside;
  }

  private setTimer(): void {
    const now = this.clock.now();
    const short = [...this.pauses.values()].filter(({ from, until }) => until - from <= LONGEST_TIMER_MS);
    const next = Math.min(...short.map(({ until }) => (until > now ? until : Infinity)));
    this.timer.clear();
    if (next === Infinity) return;
    this.timer.set(next - now, () => {
      this.setTimer();
      this.onPauseOver();
    });
  }
}

function adviceOn(what: string, tooLargeBytes: number, { code }: MqttError): string {
  if (code === 'timeout')
    return `The connection stalled each time at ${what}. The link may be too weak for it.`;
  const cause =
    tooLargeBytes > 0
      ? `Its ${tooLargeBytes} bytes are probably over the broker's limit (max_packet_size): raise that, or check its access rules.`
      : "Check that the broker's access rules allow it, and that the broker does not limit the rate of messages.";
  return `The broker closed the connection each time at ${what}. ${cause}`;
}
