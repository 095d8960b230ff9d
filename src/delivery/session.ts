import { Connection, type ConnectionOptions, type Network } from '../mqtt/connection.js';
import type { Message } from '../mqtt/packets.js';
import { nextBatch } from './batch.js';
import { type Entry, isRetained } from './entries.js';
import type { Outbox } from './outbox.js';
import type { Retries } from './retries.js';
import type { Packet, TopicBackOff } from './topic-back-off.js';

/** The next batch waits this long, so that the processor is free to pass an urgent message on. */
const AFTER_URGENT_MS = 2;

/** Makes a connection persistent. */
export interface Listener {
  /** Whether a connection should be held now. The answer may change only together with a new message. */
  wanted(): boolean;
  filters: string[];
  subscribed(filter: string, granted: boolean): void;
  /** Nothing is due, and the broker has confirmed every deletion that it does not refuse. Called again and again. */
  caughtUp(): void;
  /** The subscriptions no longer count, because the connection has ended or is about to. */
  stopped(): void;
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
  backOff: TopicBackOff;
  replaced?: boolean; // Another route has taken its place.
}

/** One connection. It sends until nothing is due, and stays open for as long as the listener wants. */
export class Session {
  readonly connection: Connection;
  /** The batch or the subscription that the broker has yet to answer. */
  underWay: Packet[] = [];
  /** Messages have gone out behind CONNECT, and the broker has yet to confirm them. */
  early = false;
  private justSentUrgent = false;
  private readonly subscribed = new Set<string>();

  constructor(
    private readonly broker: Broker,
    private readonly outbox: Outbox,
    network: Network,
  ) {
    this.connection = new Connection(broker.options, network);
  }

  /** Rejects with an MqttError. On success, the caller ends the connection. */
  async run(): Promise<void> {
    await this.connection.open(() => this.login());
    while (!this.broker.replaced && (await this.step()));
  }

  /** Writes a new urgent message before this call returns, where it can. The next batch has it confirmed. */
  sendAtOnce(entry: Entry): void {
    const { replaced, backOff } = this.broker;
    if (this.outbox.queues.urgent[0] !== entry || replaced || backOff.pauseOf(entry)) return;
    entry.sent = this.connection.publishUnconfirmed(messageOf(entry));
    this.justSentUrgent ||= entry.sent;
  }

  private async login(): Promise<void> {
    const { retries, backOff, waitForConnack, replaced } = this.broker;
    const batch = retries.maySendEarly && !waitForConnack && !replaced ? nextBatch(this.outbox, backOff) : [];
    const [first] = batch;
    this.early = first !== undefined && first.kind !== 'bulk' && !backOff.pauseOf(first);
    if (!this.early) return this.connection.login();
    await this.send(batch, (messages) => this.connection.login(messages));
    retries.earlyWorked();
    this.early = false;
    this.justSentUrgent = first?.kind === 'urgent';
  }

  /** Does the most urgent thing that is left. Gives false when there is none. */
  private async step(): Promise<boolean> {
    const { listener, retries, backOff } = this.broker;
    if (this.justSentUrgent) await this.connection.idle(AFTER_URGENT_MS);
    this.justSentUrgent = false;
    const held = listener?.wanted();
    if (!held && this.subscribed.size > 0) {
      this.subscribed.clear();
      listener?.stopped();
    }
    const batch = nextBatch(this.outbox, backOff);
    if (batch.length > 0) await this.send(batch, (messages) => this.connection.publish(messages));
    else retries.caughtUp();
    if (batch.length === 0 && listener && held) await this.listen(listener);
    return batch.length > 0 || held === true;
  }

  private async send(batch: Entry[], write: (messages: Message[]) => Promise<void>): Promise<void> {
    const messages = batch.filter(({ sent }) => !sent).map(messageOf);
    for (const entry of batch) entry.sent = true;
    this.underWay = batch;
    await write(messages);
    this.underWay = [];
    for (const entry of batch) this.broker.backOff.taken(entry);
    // A link that works through a backlog bit by bit is worth trying again soon.
    if (batch.some((entry) => entry.alone || !isRetained(entry))) this.broker.retries.resetDelay();
    this.outbox.confirm(batch);
  }

  /** Makes the next subscription, or else waits for a new message or the next keep-alive. */
  private async listen(listener: Listener): Promise<void> {
    const { connection, outbox } = this;
    const { backOff, retries } = this.broker;
    const missing = listener.filters
      .map((topic): Packet => ({ topic, size: 0, at: 0, kind: 'subscription' }))
      .find((packet) => !this.subscribed.has(packet.topic) && backOff.allows(packet));
    if (missing) {
      this.underWay = [missing];
      const [granted = false] = await connection.subscribe([missing.topic]);
      this.underWay = [];
      backOff.taken(missing);
      this.subscribed.add(missing.topic);
      listener.subscribed(missing.topic, granted);
    } else if (connection.msUntilPing > 0) {
      if (outbox.queues.deletion.every((entry) => backOff.pauseOf(entry)?.setAside)) listener.caughtUp();
      await connection.idle(connection.msUntilPing);
    } else {
      await connection.ping();
      retries.succeeded(backOff.timer.running);
    }
  }
}

function messageOf(entry: Entry): Message {
  const { topic, payload } = entry;
  return { topic, retain: isRetained(entry), payload: typeof payload === 'function' ? payload() : payload };
}
