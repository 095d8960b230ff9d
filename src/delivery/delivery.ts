import { Timer, within } from '../common/clock.js';
import type { Log } from '../common/log.js';
import { Connection, type ConnectionOptions, type Network, PING_AFTER_MS } from '../mqtt/connection.js';
import { MqttError } from '../mqtt/errors.js';
import type { Outbox } from './outbox.js';
import { Retries } from './retries.js';

/** aedes hangs up beyond 42 packets ahead of its CONNACK. */
const MAX_EARLY_MESSAGES = 32;
/** During an outage, a new change is tried this long after the last failure, whatever the back-off. */
const HURRY_MS = 1000;

/** Makes a connection persistent. */
export interface Listener {
  /** Whether a connection should be held now. Call `Delivery.poke` when this changes. */
  wanted(): boolean;
  filters: string[];
  /** Told which filters are in force: none, once the connection is about to end or has been lost. */
  report(granted: string[]): void;
}

export interface Route {
  options: ConnectionOptions;
  listener?: Listener;
}

/** Empties the outbox through one connection at a time. */
export class Delivery {
  private route: Route | undefined;
  private retries: Retries;
  private connection: Connection | undefined;
  private visiting: Promise<void> | undefined;
  private readonly retry: Timer;
  private failedAt = 0;
  private retryAt = 0;
  private lastEndWasClean = true;
  private stopping = false;

  constructor(
    private readonly outbox: Outbox,
    private readonly network: Network,
    private readonly log: Log,
  ) {
    this.retry = new Timer(network.clock);
    this.retries = new Retries(log);
    outbox.on('added', () => this.poke());
  }

  /** A connection on the earlier route finishes its step and ends in order. */
  use(route: Route): void {
    this.route = route;
    this.retries = new Retries(this.log);
    if (!this.connection) this.outbox.refresh();
    this.retryNow();
  }

  /** There may be something to do. */
  poke(): void {
    const route = this.route;
    if (this.connection) {
      this.connection.interrupt();
    } else if (this.retry.running) {
      const soon = Math.max(this.failedAt + HURRY_MS, this.network.clock.now());
      if (!this.retries.refused && soon < this.retryAt) this.retryLater(soon);
    } else if (route && (this.outbox.waiting > 0 || route.listener?.wanted())) {
      this.visiting = this.visit(route, this.retries);
    }
  }

  /** The network is back. A handshake under way may be sitting out a long resend delay, so it starts over. */
  retryNow(): void {
    this.retry.clear();
    this.retries.forgive();
    if (this.connection?.dialing) this.connection.abort();
    this.poke();
  }

  /** Someone is at the device: a failure from now on is retried quickly again. */
  retrySoon(): void {
    this.retries.forgive();
  }

  /** The network has gone, or the device has slept: the socket is dead, whatever it claims. */
  dropConnection(): void {
    this.connection?.abort();
  }

  /** Tries for at most `ms` to send what is left. */
  async stop(ms: number): Promise<void> {
    this.stopping = true;
    if (!this.connection) this.retry.clear();
    this.poke();
    const finished = async (): Promise<void> => {
      while (this.connection) await this.visiting;
    };
    await within(this.network.clock, ms, finished());
    this.route = undefined;
    this.retry.clear();
    this.dropConnection();
  }

  private retryLater(at: number): void {
    this.retryAt = at;
    this.retry.set(at - this.network.clock.now(), () => this.poke());
  }

  private async visit(route: Route, retries: Retries): Promise<void> {
    const { outbox } = this;
    const connection = new Connection(route.options, this.network);
    this.connection = connection;
    let early = false;
    let wait = 0;
    try {
      await connection.open();
      const small = outbox.waiting > 0 && outbox.waiting <= MAX_EARLY_MESSAGES;
      early = small && retries.takesEarlyPublish && route === this.route;
      await connection.login(early ? outbox.take() : []);
      retries.accepted(early);
      if (early) outbox.confirm();
      early = false;
      await this.converse(connection, route, retries);
      retries.served();

      // If DISCONNECT was lost, the will fires. The next connection sets that off, and then corrects it.
      const clean = await connection.end();
      if (!clean && this.lastEndWasClean && route.options.will) outbox.refresh();
      this.lastEndWasClean = clean;
    } catch (error) {
      if (!(error instanceof MqttError)) throw error;
      const ours = error.code === 'aborted';
      route.listener?.report([]);
      if (!ours || !connection.dialing) outbox.fail();
      if (!ours) wait = retries.failed(error, early);
    }

    if (route !== this.route) outbox.refresh();
    this.connection = undefined;
    this.failedAt = this.network.clock.now();
    if (wait === 0 || route !== this.route) this.poke();
    else if (!this.stopping) this.retryLater(this.failedAt + wait);
  }

  /** Sends until nothing waits, and holds the connection for as long as the listener wants. */
  private async converse(connection: Connection, route: Route, retries: Retries): Promise<void> {
    const { listener } = route;
    let listening = false;
    while (route === this.route) {
      if (listener && listening !== listener.wanted()) {
        listening = !listening;
        const granted =
          listening && listener.filters.length > 0 ? await connection.subscribe(listener.filters) : [];
        listener.report(listener.filters.filter((_, index) => granted[index]));
        if (granted.includes(false))
          this.log.noisy('The broker denied a subscription. Check its access rules.');
      } else if (this.outbox.waiting > 0) {
        await connection.publish(this.outbox.take());
        this.outbox.confirm();
      } else if (listening) {
        await connection.idle(PING_AFTER_MS);
        if (this.outbox.waiting > 0) continue;
        await connection.publish([]);
        retries.served();
      } else {
        return;
      }
    }
    listener?.report([]);
  }
}
