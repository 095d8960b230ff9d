import { systemClock, within } from '../common/clock.js';
import type { Access } from '../config/load.js';
import { Connection, type ConnectionOptions } from '../mqtt/connection.js';
import { MqttError } from '../mqtt/errors.js';
import type { Message, ReceivedMessage } from '../mqtt/packets.js';
import { randomClientId } from '../mqtt/publish-once.js';

/** How long a message may take to come back: at first, and once the broker has been seen to drop one. */
const ECHO_MS = { first: 3000, later: 300 };
/** Some brokers replay stored messages a moment after their answer to the subscription. ioBroker waits 200 ms. */
const REPLAY_MS = 500;
const MAX_TOPICS = 200;

/** `dropped` means that a message did not come back, or that a subscription was refused. */
export type Outcome = 'taken' | 'dropped' | 'hung up';

/**
 * Tries single packets on a broker, and connects again after a hang-up. Its client id is random, so a running daemon
 * keeps its connection.
 */
export class Probe {
  connection: Connection;
  /** The newest payload of each topic that has brought a message; null where it is too large to hold. */
  readonly received = new Map<string, Buffer | null>();
  /** The topics that have brought a message with the retain flag. */
  readonly retained = new Set<string>();
  private readonly subscribed = new Set<string>();
  private awaited: { topic: string; arrived(): void } | undefined;
  private echoMs = ECHO_MS.first;
  private mustReconnect = false;

  constructor(private readonly access: Access) {
    this.connection = this.newConnection();
  }

  async connect(): Promise<void> {
    await this.connection.open();
    await this.connection.login();
  }

  subscribe(filter: string): Promise<Outcome> {
    return this.attempt(async () => ((await this.subscribeOnce(filter)) ? 'taken' : 'dropped'));
  }

  /** Waits until the broker has replayed what it has stored for the subscriptions so far. */
  async awaitReplay(ms: number = REPLAY_MS): Promise<void> {
    await this.attempt(async () => {
      await this.connection.idle(ms);
      await this.connection.ping();
      return 'taken';
    });
  }

  /** Publishes a message and waits for it to come back, since most brokers give no sign when they deny one. */
  echo(message: Message): Promise<Outcome> {
    return this.attempt(async () => {
      if (!(await this.subscribeOnce(message.topic))) return 'dropped';
      const echo = new Promise<true>((resolve) => {
        this.awaited = { topic: message.topic, arrived: () => resolve(true) };
      });
      await this.connection.publish([message]);
      if (await within(systemClock, this.echoMs, echo)) return 'taken';
      this.echoMs = ECHO_MS.later;
      return 'dropped';
    });
  }

  /** Publishes a message, and tells only whether the broker hung up. */
  send(message: Message): Promise<Outcome> {
    return this.attempt(() => this.connection.publish([message]).then(() => 'taken'));
  }

  /** Logs in with a will on a second connection, and disconnects properly, so that the will is never published. */
  async tryWill(will: Message): Promise<void> {
    const connection = this.newConnection({ will });
    await connection.open();
    await connection.login();
    await connection.end();
  }

  private newConnection(options: Partial<ConnectionOptions> = {}): Connection {
    const onMessage = (message: ReceivedMessage): void => this.receive(message);
    return new Connection({ ...this.access, clientId: randomClientId(), onMessage, ...options });
  }

  private async subscribeOnce(filter: string): Promise<boolean> {
    if (!this.subscribed.has(filter) && (await this.connection.subscribe([filter]))[0])
      this.subscribed.add(filter);
    return this.subscribed.has(filter);
  }

  /** Turns a hang-up during `step` into an outcome. Rejects when the broker is out of reach. */
  private async attempt(step: () => Promise<Outcome>): Promise<Outcome> {
    if (this.mustReconnect) {
      this.connection = this.newConnection();
      this.subscribed.clear();
      await this.connect();
      this.mustReconnect = false;
    }
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof MqttError && error.code === 'closed')) throw error;
      this.mustReconnect = true;
      return 'hung up';
    }
  }

  private receive({ topic, payload, retain }: ReceivedMessage): void {
    if (topic === this.awaited?.topic) this.awaited.arrived();
    if (this.received.size >= MAX_TOPICS && !this.received.has(topic)) return;
    this.received.set(topic, payload);
    if (retain) this.retained.add(topic);
  }
}
