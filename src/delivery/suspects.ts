import type { Clock } from '../common/clock.js';
import type { Log } from '../common/log.js';

/** How often in a row a packet must end a connection that was sound until then. */
const STRIKES = 4;
const ROUND_TRIPS_PER_STRIKE = 4;
const MAX_PROOF_BYTES = 4096;
/** No broker's size limit is lower. */
const SMALL_BYTES = 256;
const FIRST_PAUSE_MS = 10 * 60_000;
const LONGEST_PAUSE_MS = 6 * 3600_000;

/** A PUBLISH, or with `subscribes` a SUBSCRIBE. `size` is that of the payload. */
export interface Packet {
  topic: string;
  size: number;
  subscribes?: boolean;
}

interface Case extends Packet {
  hangUps: number;
  strikes: number;
  triedAt: number;
  /** Once it is set aside: how long after `triedAt` it may go again. */
  pauseMs?: number;
}

const keyOf = ({ topic, subscribes }: Packet): string => (subscribes ? `#${topic}` : topic);
const bytesOf = ({ topic, size }: Packet): number => topic.length + size;

/**
 * The packets at which one broker has hung up, when they went alone. A link can fail at any packet, so one is
 * blamed only when nothing else explains it: see `proofFor`.
 */
export class Suspects {
  private readonly cases = new Map<string, Case>();
  private readonly named = new Set<string>();
  private largestTaken = SMALL_BYTES;
  /** Since the last failure of the link. A broker that takes nothing at all is simply away. */
  private takesOthers = false;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  get any(): boolean {
    return this.cases.size > 0;
  }

  /** The topics that were set aside, and whose next try has come. */
  get due(): string[] {
    return [...this.cases.values()].filter((known) => this.isDue(known)).map(({ topic }) => topic);
  }

  /** A suspect goes alone and last. */
  statusOf(packet: Packet): 'clear' | 'suspect' | 'aside' {
    const known = this.any && this.cases.get(keyOf(packet));
    if (!known) return 'clear';
    const smaller = this.isTooLarge(known) && packet.size < known.size;
    return !known.pauseMs || smaller || this.isDue(known) ? 'suspect' : 'aside';
  }

  /** Whether its size may be why the broker hung up at this topic. */
  isTooLarge(packet: Packet): boolean {
    const known = this.cases.get(keyOf(packet));
    return known !== undefined && !known.subscribes && bytesOf(known) > this.largestTaken;
  }

  triedAt(packet: Packet): number {
    return this.cases.get(keyOf(packet))?.triedAt ?? -1;
  }

  /**
   * The pings that the connection must carry just before the packet: more with each strike, and at least as many
   * bytes as the packet has. A link that fails by chance, by age or by volume fails during those.
   */
  proofFor(packet: Packet): { roundTrips: number; bytes: number } {
    const known = this.cases.get(keyOf(packet));
    return {
      roundTrips: known && !known.pauseMs ? Math.min(known.strikes, STRIKES - 1) * ROUND_TRIPS_PER_STRIKE : 0,
      bytes: Math.ceil(Math.min(bytesOf(packet), MAX_PROOF_BYTES) / ROUND_TRIPS_PER_STRIKE),
    };
  }

  /** Gives whether the link was to blame after all. */
  taken(packet: Packet): boolean {
    this.takesOthers ||= !packet.subscribes;
    this.largestTaken = Math.max(this.largestTaken, bytesOf(packet));
    const known = this.any ? this.cases.get(keyOf(packet)) : undefined;
    if (!known || (known.pauseMs && packet.size < known.size && !this.isDue(known))) return false;
    this.cases.delete(keyOf(packet));
    if (known.pauseMs) return false;
    for (const other of this.cases.values()) other.strikes = 0;
    return true;
  }

  linkFailed(): void {
    this.takesOthers = false;
    for (const known of this.cases.values()) known.strikes = 0;
  }

  /** At the packet, or during its proof. Gives a count for the back-off: low while a verdict is near, and 0 at one. */
  hungUp(packet: Packet, duringProof: boolean): number {
    const { topic, size, subscribes } = packet;
    const earlier = this.cases.get(keyOf(packet));
    const continues = earlier && (!earlier.pauseMs || this.isDue(earlier));
    const known: Case = continues ? earlier : { topic, size, subscribes, hangUps: 0, strikes: 0, triedAt: 0 };
    this.cases.set(keyOf(packet), Object.assign(known, { size, triedAt: this.clock.now() }));
    known.hangUps++;
    known.strikes++;
    if (duringProof) for (const each of this.cases.values()) each.strikes = 0;
    if (!known.pauseMs) {
      if (duringProof || !this.takesOthers) return known.hangUps;
      if (known.strikes < STRIKES) return known.strikes;
    }

    known.pauseMs = Math.min(known.pauseMs ? known.pauseMs * 2 : FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    if (!this.named.has(keyOf(packet))) this.log.say('warn', this.verdictOn(known));
    this.named.add(keyOf(packet));
    return 0;
  }

  private isDue({ triedAt, pauseMs = Infinity }: Case): boolean {
    return this.clock.now() - triedAt >= pauseMs;
  }

  private verdictOn(known: Case): string {
    const what = known.subscribes ? `the subscription to ${known.topic}` : known.topic;
    const cause = this.isTooLarge(known)
      ? `Its ${bytesOf(known)} bytes are probably over the broker's limit (max_packet_size): raise that, or check its access rules`
      : "The broker's access rules probably deny it: allow it there";
    return `The broker closed the connection each time at ${what}. ${cause}. It is set aside and seldom tried; the rest goes on.`;
  }
}
