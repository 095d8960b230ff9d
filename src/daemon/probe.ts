import { systemClock, within } from '../common/clock.js';
import type { Settings } from '../config/load.js';
import { Connection, type ConnectionOptions } from '../mqtt/connection.js';
import { MqttError } from '../mqtt/errors.js';
import type { Message, ReceivedMessage } from '../mqtt/packets.js';
import { randomClientId } from '../mqtt/publish-once.js';

/** The wait for an echo: at first, and once the broker has been seen to drop a message. */
const ECHO_MS = { first: 3000, later: 300 };
const MAX_KEPT = 200;

/** `dropped` is a denial in silence, or a SUBACK that says no. */
export type Outcome = 'taken' | 'dropped' | 'hung up';

/** Tries single packets on a broker, and goes on after a hang-up. It does not evict a running daemon. */
export class Probe {
  connection: Connection;
  /** The newest payload of each topic that has a retained one; null where it is too large to hold. */
  readonly retained = new Map<string, Buffer | null>();
  private readonly subscribed = new Set<string>();
  private awaited: { topic: string; heard(): void } | undefined;
  private echoMs = ECHO_MS.first;
  private lost = false;

  constructor(private readonly settings: Settings) {
    this.connection = this.dial();
  }

  subscribe(filter: string): Promise<Outcome> {
    return this.attempt(async () => ((await this.listen(filter)) ? 'taken' : 'dropped'));
  }

  /** Lets the broker replay what it has retained, which some do a moment late. */
  async awaitReplay(ms: number): Promise<void> {
    await this.attempt(async () => {
      await this.connection.idle(ms);
      await this.connection.ping();
      return 'taken';
    });
  }

  /** Brokers deny in silence, so only a message that comes back has been taken. */
  echo(message: Message): Promise<Outcome> {
    return this.attempt(async () => {
      if (!(await this.listen(message.topic))) return 'dropped';
      const echo = new Promise<true>((resolve) => {
        this.awaited = { topic: message.topic, heard: () => resolve(true) };
      });
      await this.connection.publish([message]);
      if (await within(systemClock, this.echoMs, echo)) return 'taken';
      this.echoMs = ECHO_MS.later;
      return 'dropped';
    });
  }

  /** Only whether the broker hangs up. */
  send(message: Message): Promise<Outcome> {
    return this.attempt(() => this.connection.publish([message]).then(() => 'taken'));
  }

  /** On a connection of its own, which ends in order at once, so that the will is never published. */
  async tryWill(will: Message): Promise<void> {
    const connection = this.dial({ will });
    await connection.open();
    await connection.login();
    await connection.end();
  }

  private dial(options: Partial<ConnectionOptions> = {}): Connection {
    const onMessage = (message: ReceivedMessage): void => this.receive(message);
    return new Connection({ ...this.settings.access, clientId: randomClientId(), onMessage, ...options });
  }

  private async listen(filter: string): Promise<boolean> {
    if (!this.subscribed.has(filter) && (await this.connection.subscribe([filter]))[0])
      this.subscribed.add(filter);
    return this.subscribed.has(filter);
  }

  /** Rejects when the broker is out of reach. */
  private async attempt(step: () => Promise<Outcome>): Promise<Outcome> {
    if (this.lost) {
      this.connection = this.dial();
      this.subscribed.clear();
      await this.connection.open();
      await this.connection.login();
      this.lost = false;
    }
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof MqttError && error.code === 'closed')) throw error;
      this.lost = true;
      return 'hung up';
    }
  }

  private receive({ topic, payload, retain }: ReceivedMessage): void {
    if (topic === this.awaited?.topic) this.awaited.heard();
    if (this.retained.has(topic) || (retain && this.retained.size < MAX_KEPT))
      this.retained.set(topic, payload);
  }
}
