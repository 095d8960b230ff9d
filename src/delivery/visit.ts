import type { Clock } from '../common/clock.js';
import type { Log } from '../common/log.js';
import { Connection, type ConnectionOptions, type Network, PING_AFTER_MS } from '../mqtt/connection.js';
import type { Entry } from './entries.js';
import type { Outbox } from './outbox.js';
import type { Retries } from './retries.js';
import type { Packet, Suspects } from './suspects.js';

/** aedes hangs up beyond 42 packets ahead of its CONNACK. */
const MAX_EARLY_MESSAGES = 32;
/** ioBroker replays old messages 200 ms after a SUBSCRIBE, and they can look like live ones. */
export const REPLAY_MS = 500;

/** Makes a connection persistent. */
export interface Listener {
  /** Whether a connection should be held now. This may change only together with a message. */
  wanted(): boolean;
  filters: string[];
  /** Told which filters are in force, once the broker's replay is over; and none, when the connection ends. */
  report(granted: string[]): void;
}

export interface Route {
  options: ConnectionOptions;
  /** Never send ahead of CONNACK. */
  waitForConnack?: boolean;
  listener?: Listener;
}

/** A route, and what has been learnt about its broker. */
export interface Broker extends Route {
  retries: Retries;
  suspects: Suspects;
  /** It has hung up on a batch, so messages go one by one until the packet at fault is found. */
  oneByOne?: boolean;
  /** Another route has taken its place. */
  replaced?: boolean;
}

/** Takes out of the outbox what the broker is known not to take. */
export function sift(outbox: Outbox, { suspects }: Broker): void {
  if (!suspects.any) return;
  outbox.discard(
    (entry) => suspects.statusOf(entry) === 'aside',
    (entry) => suspects.isTooLarge(entry),
  );
}

/** One connection: it sends until nothing waits, and stays for as long as the listener wants. */
export class Visit {
  readonly connection: Connection;
  /** What was under way, should the connection fail. */
  sending: { early?: boolean; batch?: boolean; alone?: Packet; proof?: boolean } = {};
  private readonly clock: Clock;
  private readonly proven = new Set<string>();
  private listening: { answers: Map<string, boolean>; liveAt?: number } | undefined;

  constructor(
    private readonly broker: Broker,
    private readonly outbox: Outbox,
    network: Network,
    private readonly log: Log,
  ) {
    this.clock = network.clock;
    this.connection = new Connection(broker.options, network);
  }

  /** Rejects with an MqttError. The connection is left for the caller to end. */
  async run(): Promise<void> {
    const { broker, connection, outbox } = this;
    await connection.open();
    const mayLead = broker.retries.takesEarlyPublish && !broker.waitForConnack && !broker.replaced;
    const early = mayLead && outbox.waiting.length <= MAX_EARLY_MESSAGES && this.prepareBatch();
    this.sending = { early, batch: early };
    await connection.login(early ? outbox.take(this.isPlain) : []);
    if (early) {
      broker.retries.tookEarly();
      outbox.confirm();
    }
    while (!broker.replaced && (await this.step()));
    broker.listener?.report([]);
  }

  private readonly isPlain = (entry: Entry): boolean =>
    entry.kind !== 'bulk' && this.broker.suspects.statusOf(entry) === 'clear';

  /** Gives whether there is one. */
  private prepareBatch(): boolean {
    const { broker, outbox } = this;
    if (broker.suspects.any) for (const topic of broker.suspects.due) outbox.repeat(topic);
    if (!broker.oneByOne && outbox.waiting.some(this.isPlain)) outbox.stamp();
    sift(outbox, broker);
    return outbox.waiting.some(this.isPlain);
  }

  /** Does the most urgent thing. False when there is none. */
  private async step(): Promise<boolean> {
    const { broker, outbox } = this;
    this.sending = {};
    if (broker.listener?.wanted()) {
      this.listening ??= { answers: new Map() };
    } else if (this.listening) {
      this.listening = undefined;
      broker.listener?.report([]);
    }

    if (this.prepareBatch()) {
      await this.publish(this.isPlain, broker.oneByOne);
      return true;
    }
    broker.oneByOne = false;
    broker.retries.caughtUp();
    const [packet] = [...this.unasked(), ...outbox.waiting].sort(
      (a, b) => broker.suspects.triedAt(a) - broker.suspects.triedAt(b),
    );
    if (packet) await this.sendAlone(packet);
    else if (this.listening) await this.listen(this.listening);
    else return false;
    return true;
  }

  private async publish(wanted: (entry: Entry) => boolean, alone?: boolean): Promise<void> {
    const messages = this.outbox.take(wanted, alone ? 1 : Infinity);
    this.sending = alone ? { alone: this.outbox.underWay[0] } : { batch: true };
    await this.connection.publish(messages);
    this.outbox.confirm();
  }

  private unasked(): Packet[] {
    const { listener, suspects } = this.broker;
    const filters = listener?.filters.filter((filter) => this.listening?.answers.has(filter) === false) ?? [];
    const packets = filters.map((topic) => ({ topic, size: 0, subscribes: true }));
    return packets.filter((packet) => suspects.statusOf(packet) !== 'aside');
  }

  private async sendAlone(packet: Packet): Promise<void> {
    const { connection, listening } = this;
    const { suspects } = this.broker;
    const { roundTrips, bytes } = suspects.proofFor(packet);
    if (roundTrips > 0 && !this.proven.has(packet.topic)) {
      this.sending = { alone: packet, proof: true };
      for (let trip = 0; trip < roundTrips; trip++) await connection.ping(bytes);
      this.proven.add(packet.topic);
    } else if (listening && packet.subscribes) {
      this.sending = { alone: packet };
      const [granted = false] = await connection.subscribe([packet.topic]);
      if (suspects.taken(packet)) this.outbox.refresh();
      if (!granted)
        this.log.noisy(`The broker denied the subscription to ${packet.topic}. Check its access rules.`);
      listening.answers.set(packet.topic, granted);
      listening.liveAt = this.clock.now() + REPLAY_MS;
    } else {
      await this.publish(({ topic }) => topic === packet.topic, true);
    }
  }

  private async listen(listening: NonNullable<Visit['listening']>): Promise<void> {
    const { connection, broker } = this;
    const { answers, liveAt } = listening;
    await connection.idle(liveAt === undefined ? PING_AFTER_MS : Math.max(0, liveAt - this.clock.now()));
    if (this.outbox.waiting.length > 0 || broker.replaced) return;
    const replayIsOver = liveAt !== undefined && this.clock.now() >= liveAt;
    await connection.ping();
    if (liveAt === undefined) {
      broker.retries.served();
    } else if (replayIsOver) {
      // Whatever the broker has replayed came ahead of that answer.
      listening.liveAt = undefined;
      broker.listener?.report([...answers.keys()].filter((filter) => answers.get(filter)));
    }
  }
}
