import { Timer, within } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Network } from '../mqtt/connection.js';
import { MqttError } from '../mqtt/errors.js';
import type { Outbox } from './outbox.js';
import { Retries } from './retries.js';
import { Suspects } from './suspects.js';
import { type Broker, type Route, sift, Visit } from './visit.js';

/** During an outage, a new change is tried this long after the last failure, whatever the back-off. */
const HURRY_MS = 1000;

/** Empties the outbox through one connection at a time, and decides when the next one starts. */
export class Delivery {
  private broker: Broker | undefined;
  private visit: Visit | undefined;
  private visiting: Promise<void> | undefined;
  private readonly retry: Timer;
  private retryAt = 0;
  /** When a new change may cut the back-off short. */
  private hurryAt = 0;
  private lastEndWasClean = true;
  /** The broker has hung up, and so has published the will. */
  private willIsOut = false;
  private stopping = false;

  /** The network's clock must count time in suspend. */
  constructor(
    private readonly outbox: Outbox,
    private readonly network: Network,
    private readonly log: Log,
  ) {
    this.retry = new Timer(network.clock);
    outbox.on('added', () => this.poke());
    outbox.on('confirmed', (entries) => {
      const acquitted = entries.filter((entry) => this.broker?.suspects.taken(entry));
      if (acquitted.length > 0) outbox.refresh();
    });
  }

  /** A connection on the earlier route finishes its step and ends in order. */
  use(route: Route): void {
    const { log, network } = this;
    if (this.broker) this.broker.replaced = true;
    this.broker = { ...route, retries: new Retries(log), suspects: new Suspects(network.clock, log) };
    if (!this.visit) this.outbox.refresh(true);
    this.retryNow();
  }

  /** The network is back. A handshake under way may be sitting out a long resend delay, so it starts over. */
  retryNow(): void {
    this.retry.clear();
    this.broker?.retries.forgive();
    if (this.visit?.connection.dialing) this.dropConnection();
    this.poke();
  }

  /** Someone is waiting: even a broker that has refused us is tried, and the delays start over. */
  hurry(): void {
    this.broker?.retries.forgive();
    this.cutWaitShort();
  }

  /** The network has gone, or the device has slept: the socket is dead, whatever it claims. */
  dropConnection(): void {
    this.visit?.connection.abort();
  }

  /** Tries for at most `ms` to send what is left. */
  async stop(ms: number): Promise<void> {
    this.stopping = true;
    if (!this.visit) this.retry.clear();
    this.poke();
    const finished = async (): Promise<void> => {
      while (this.visit) await this.visiting;
    };
    await within(this.network.clock, ms, finished());
    this.broker = undefined;
    this.retry.clear();
    this.dropConnection();
  }

  /** There may be something to do. */
  private poke(): void {
    const { broker, outbox } = this;
    if (!broker) return;
    if (this.visit) {
      this.visit.connection.interrupt();
    } else if (this.retry.running) {
      if (!broker.retries.refused) this.cutWaitShort();
    } else {
      sift(outbox, broker);
      const due = outbox.waiting.length > 0 || this.willIsOut || broker.listener?.wanted();
      if (due) this.visiting = this.call(broker);
    }
  }

  private cutWaitShort(): void {
    const soon = Math.max(this.hurryAt, this.network.clock.now());
    if (this.retry.running && soon < this.retryAt) this.retryLater(soon);
  }

  private retryLater(at: number): void {
    this.retryAt = at;
    this.retry.set(at - this.network.clock.now(), () => this.poke());
  }

  private async call(broker: Broker): Promise<void> {
    const { outbox, network } = this;
    const { will } = broker.options;
    const visit = new Visit(broker, outbox, network, this.log);
    this.visit = visit;
    if (will && this.willIsOut) outbox.repeat(will.topic);
    this.willIsOut = false;
    let wait = 0;
    try {
      await visit.run();
      broker.retries.served();
      // If DISCONNECT was lost, the will fires. The next connection sets that off, and then corrects it.
      const clean = await visit.connection.end();
      if (!clean && this.lastEndWasClean && will) outbox.refresh();
      this.lastEndWasClean = clean;
    } catch (error) {
      if (!(error instanceof MqttError)) throw error;
      broker.listener?.report([]);
      wait = this.failed(broker, visit, error);
    }

    if (broker.replaced) outbox.refresh(true);
    this.visit = undefined;
    if (wait === 0 || broker.replaced) this.poke();
    else if (!this.stopping) this.retryLater(network.clock.now() + wait);
  }

  /** Gives the wait before the next attempt. */
  private failed(broker: Broker, { sending, connection }: Visit, error: MqttError): number {
    const { retries, suspects } = broker;
    const hungUp = error.code === 'closed';
    this.hurryAt = this.network.clock.now();
    if (hungUp && sending.alone) {
      this.outbox.putBack();
      this.willIsOut = broker.options.will !== undefined;
      return retries.hungUp(error, suspects.hungUp(sending.alone, sending.proof ?? false));
    }

    this.hurryAt += HURRY_MS;
    const ours = error.code === 'aborted';
    if (ours && connection.dialing) return 0;
    broker.oneByOne = hungUp && sending.batch;
    suspects.linkFailed();
    this.outbox.fail();
    return ours ? 0 : retries.failed(error, sending.early ?? false);
  }
}
