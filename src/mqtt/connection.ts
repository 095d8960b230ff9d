import { type Clock, systemClock, Timer } from '../common/clock.js';
import { Decoder, isPublish, malformed } from './decode.js';
import { dial } from './dial.js';
import { encode } from './encode.js';
import { MqttError } from './errors.js';
import type { BrokerPacket, ClientPacket, Message, QoS, ReceivedMessage } from './packets.js';
import { type Login, refusal } from './refusal.js';
import type { Dial, Target, Transport } from './transport.js';
import { formatEndpoint } from './url.js';

/** It is not zero even for a short connection, because a broker that sets a maximum refuses zero. */
const KEEP_ALIVE_SECONDS = 60;
/** How long a held connection may be idle before it pings. */
export const PING_AFTER_MS = (KEEP_ALIVE_SECONDS * 1000) / 2;
export const DEFAULT_TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 1000;

export interface ConnectionOptions extends Target, Login {
  clientId: string;
  will?: Message;
  qos?: QoS;
  /** How long each step may take. */
  timeoutMs?: number;
  onMessage?(message: ReceivedMessage): void;
}

export interface Network {
  dial: Dial;
  clock: Clock;
}

export const systemNetwork: Network = { dial, clock: systemClock };

const encodedConnects = new WeakMap<ConnectionOptions, Buffer>();

/** CONNECT is checked and encoded once for each options object, because the first message has to wait for it. */
function connectBytes(options: ConnectionOptions): Buffer {
  let bytes = encodedConnects.get(options);
  if (!bytes) {
    bytes = encode([{ ...options, type: 'connect', keepAliveSeconds: KEEP_ALIVE_SECONDS }]);
    encodedConnects.set(options, bytes);
  }
  return bytes;
}

interface Step {
  resolve(): void;
  reject(error: MqttError): void;
}

/**
 * One connection, used once, one step at a time: `open`, `login`, any number of `publish` and `subscribe`,
 * then `end`. A step that fails rejects with an MqttError and resets the connection.
 */
export class Connection {
  private readonly decoder = new Decoder();
  private readonly timer: Timer;
  private transport: Transport | undefined;
  private step: Step | undefined;
  /** What the broker still owes for the current step, such as `connack` or `puback 7`. */
  private readonly owed = new Set<string>();
  private phase: 'dialing' | 'greeting' | 'accepted' | 'ending' = 'dialing';
  private failure: MqttError | undefined;
  private lastId = 0;
  private lastSentAt = 0;
  private granted: number[] = [];

  constructor(
    private readonly options: ConnectionOptions,
    private readonly network: Network = systemNetwork,
  ) {
    this.timer = new Timer(network.clock);
  }

  /** Whether no MQTT byte has been written yet. */
  get dialing(): boolean {
    return this.phase === 'dialing';
  }

  /** Whether the broker has accepted the login, and we have not begun to disconnect. */
  get accepted(): boolean {
    return this.phase === 'accepted';
  }

  /** How much longer the connection may be idle before it must ping. */
  get msUntilPing(): number {
    return this.lastSentAt + PING_AFTER_MS - this.network.clock.now();
  }

  /** `next` is called the moment that the socket is ready, ahead of Node's own work on it, and is awaited too. */
  async open(next?: () => Promise<void>): Promise<void> {
    let following: Promise<void> | undefined;
    await this.perform(this.options.timeoutMs, () => {
      this.transport = this.network.dial(this.options, {
        ready: () => {
          this.complete();
          following = next?.();
        },
        data: (chunk) => this.receive(chunk),
        closed: (error) => this.closed(error),
      });
    });
    await following;
  }

  /** Sends CONNECT. `early` messages go right behind it, which saves a round trip, and are confirmed too. */
  login(early: readonly Message[] = []): Promise<void> {
    this.phase = 'greeting';
    this.owed.add('connack');
    const packets = early.length > 0 ? this.confirmed(early) : [];
    return this.send(() => Buffer.concat([connectBytes(this.options), encode(packets)]));
  }

  /** Resolves once the broker has read the messages. */
  publish(messages: readonly Message[]): Promise<void> {
    return this.send(() => encode(this.confirmed(messages)));
  }

  /**
   * Writes a message at once, even during another step, and leaves its confirmation to the next `publish`. Gives false
   * where it cannot: when the connection is not logged in, or with QoS 1.
   */
  publishUnconfirmed({ topic, payload, retain }: Message): boolean {
    if (this.phase !== 'accepted' || this.failure || this.options.qos === 1) return false;
    this.transport?.write(encode([{ type: 'publish', topic, payload, retain }]));
    return true;
  }

  /** A keep-alive. */
  ping(): Promise<void> {
    return this.publish([]);
  }

  /** Subscribes with QoS 0, and tells for each filter whether the broker granted it. */
  async subscribe(filters: readonly string[]): Promise<boolean[]> {
    const id = this.nextId();
    this.owed.add(`suback ${id}`);
    await this.send(() => encode([{ type: 'subscribe', id, filters }]));
    return filters.map((_, index) => (this.granted[index] ?? 0x80) !== 0x80);
  }

  /** Listens for `ms`, or until `interrupt`. Rejects when the connection is lost meanwhile. */
  idle(ms: number): Promise<void> {
    const step = this.perform(ms, () => {});
    if (this.step) this.timer.set(ms, () => this.complete());
    return step;
  }

  /** Ends `idle` early; does nothing during any other step. */
  interrupt(): void {
    if (this.phase === 'accepted' && this.owed.size === 0) this.complete();
  }

  /** Sends DISCONNECT and waits for the broker to close. Never rejects; false when it did not. */
  end(): Promise<boolean> {
    this.phase = 'ending';
    return this.perform(CLOSE_TIMEOUT_MS, () => this.transport?.end(encode([{ type: 'disconnect' }]))).then(
      () => true,
      () => false,
    );
  }

  /** Safe at any time, and to repeat. */
  abort(error: MqttError = new MqttError('aborted', 'The connection was aborted.')): void {
    if (this.failure) return;
    this.failure = error;
    this.transport?.reset();
    this.takeStep()?.reject(error);
  }

  /** The messages and a PINGREQ behind them: a broker answers that only after it has read them. */
  private confirmed(messages: readonly Message[]): ClientPacket[] {
    const packets = messages.map(({ topic, payload, retain }): ClientPacket => {
      const id = this.options.qos === 1 ? this.nextId() : undefined;
      if (id) this.owed.add(`puback ${id}`);
      return { type: 'publish', topic, payload, retain, id };
    });
    this.owed.add('pingresp');
    packets.push({ type: 'pingreq' });
    return packets;
  }

  private nextId(): number {
    this.lastId = (this.lastId % 0xffff) + 1;
    return this.lastId;
  }

  private send(bytes: () => Buffer): Promise<void> {
    return this.perform(this.options.timeoutMs, () => {
      this.transport?.write(bytes());
      this.lastSentAt = this.network.clock.now();
    });
  }

  private perform(timeoutMs: number | undefined, start: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      this.step = { resolve, reject };
      try {
        start();
        this.timer.set(timeoutMs ?? DEFAULT_TIMEOUT_MS, () => this.abort(this.timedOut()));
      } catch (error) {
        this.abort(error as MqttError);
      }
    });
  }

  private takeStep(): Step | undefined {
    const step = this.step;
    this.step = undefined;
    this.timer.clear();
    return step;
  }

  private complete(): void {
    this.takeStep()?.resolve();
  }

  private receive(chunk: Buffer): void {
    try {
      // Another protocol's greeting that starts with a digit looks like a PUBLISH, and we would wait for its rest.
      const first = this.phase === 'dialing' || this.phase === 'greeting';
      if (first && !this.decoder.incomplete && isPublish(chunk[0] ?? 0))
        throw malformed('CONNACK is missing');
      for (const packet of this.decoder.push(chunk)) if (!this.failure) this.handle(packet);
    } catch (error) {
      if (!(error instanceof MqttError)) throw error;
      this.abort(error);
    }
  }

  private handle(packet: BrokerPacket): void {
    if (packet.type === 'publish') {
      if (this.phase === 'ending') return;
      if (packet.id) this.transport?.write(encode([{ type: 'puback', id: packet.id }]));
      this.options.onMessage?.(packet);
      return;
    }
    const name = 'id' in packet ? `${packet.type} ${packet.id}` : packet.type;
    if (!this.owed.delete(name) || this.owed.has('connack')) {
      const what = packet.type.toUpperCase();
      throw new MqttError(
        'protocol',
        `The broker sent an unexpected ${what}. Check that it speaks MQTT 3.1.1.`,
      );
    }
    if (packet.type === 'connack') {
      if (packet.returnCode !== 0) throw refusal(packet.returnCode, this.options);
      this.phase = 'accepted';
    }
    if (packet.type === 'suback') this.granted = packet.returnCodes;
    if (this.owed.size === 0) this.complete();
  }

  private closed(error: MqttError | undefined): void {
    if (this.phase === 'ending' && !error) {
      this.complete();
      return;
    }
    const when = this.decoder.incomplete ? 'in the middle of a packet' : 'early';
    const cure =
      this.phase === 'accepted'
        ? 'Check its log and access rules, and that no other device has the same client id.'
        : this.options.secure
          ? 'If it wants a client certificate, set cert_file and key_file.'
          : 'If this is a TLS port, use mqtts://.';
    this.abort(error ?? new MqttError('closed', `The broker closed the connection ${when}. ${cure}`));
  }

  private timedOut(): MqttError {
    const what = this.dialing ? 'could not be reached' : 'did not answer';
    const cure = 'Check the address, the port and any firewall.';
    return new MqttError('timeout', `${formatEndpoint(this.options)} ${what} in time. ${cure}`);
  }
}
