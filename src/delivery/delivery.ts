import { Timer, within } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Network } from '../mqtt/connection.js';
import { MqttError } from '../mqtt/errors.js';
import { MAX_BATCH, nextBatch } from './batch.js';
import type { Outbox } from './outbox.js';
import { Retries } from './retries.js';
import { type Broker, type Route, Session } from './session.js';
import { TopicBackOff } from './topic-back-off.js';

/** During an outage, a new message is tried this long after the last failure, however long the back-off is. */
const NEW_MESSAGE_RETRY_MS = 1000;

/** Empties the outbox through one connection at a time, and decides when the next one starts. */
export class Delivery {
  private broker: Broker | undefined;
  private session: Session | undefined;
  private sessionEnded: Promise<void> | undefined;
  private readonly retry: Timer;
  /** The last failure, and the time of the next attempt: Infinity while there is no network. */
  private wait: { since: number; until: number } | undefined;
  private networkIsUp = true;
  private lastEndWasClean = true;
  private stopping = false;

  /** The network's clock must count time in suspend. `onFailure` gets the cause of each attempt that fails. */
  constructor(
    private readonly outbox: Outbox,
    private readonly network: Network,
    private readonly log: Log,
    private readonly onFailure: (problem: string) => void,
  ) {
    this.retry = new Timer(network.clock);
    // Ahead of other listeners, so that none of them delays an urgent message.
    outbox.prependListener('added', (entry) => {
      if (entry.kind === 'urgent') this.session?.sendAtOnce(entry);
      if (!this.broker?.retries.refused) this.shortenWait();
      this.proceed(entry.kind === 'urgent');
    });
  }

  /** A connection on the earlier route finishes its step and ends in order. */
  use(route: Route): void {
    this.leaveBroker();
    const backOff = new TopicBackOff(this.network.clock, this.log, () => this.proceed());
    this.broker = { ...route, retries: new Retries(this.log), backOff };
    if (!this.session) this.outbox.refresh(true);
    this.retryNow();
  }

  /** While the network is down, no timer makes attempts. Each wake and each new message still gets one. */
  setNetwork(up: boolean): void {
    this.networkIsUp = up;
    if (up) this.retryNow();
    else if (this.wait) this.waitUntil(this.wait.since, Infinity);
    else this.session?.connection.abort();
  }

  /** The device has slept, so an open socket is dead even if it seems not to be. */
  resumed(): void {
    this.session?.connection.abort();
    this.retryNow();
  }

  /** Someone is waiting for a message. Even a broker that has refused us is tried, and the delays start short. */
  hurry(): void {
    this.broker?.retries.resetDelay();
    this.shortenWait();
  }

  /** Tries for at most `ms` to send what is left. */
  async stop(ms: number): Promise<void> {
    this.stopping = true;
    this.endWait();
    const finished = async (): Promise<void> => {
      while (this.session) await this.sessionEnded;
    };
    await within(this.network.clock, ms, finished());
    this.leaveBroker();
    this.session?.connection.abort();
  }

  private leaveBroker(): void {
    if (this.broker) this.broker.replaced = true;
    this.broker?.backOff.timer.clear();
    this.broker = undefined;
  }

  /** A handshake under way starts over, because it may be sitting out a long delay before it resends. */
  private retryNow(): void {
    this.broker?.retries.resetDelay();
    if (this.session?.connection.dialing) this.session.connection.abort();
    this.endWait();
  }

  private endWait(): void {
    this.wait = undefined;
    this.retry.clear();
    this.proceed();
  }

  private shortenWait(): void {
    const { wait } = this;
    if (wait) this.waitUntil(wait.since, Math.min(wait.until, wait.since + NEW_MESSAGE_RETRY_MS));
  }

  private waitUntil(since: number, until: number): void {
    this.wait = { since, until };
    if (until === Infinity) this.retry.clear();
    else this.retry.set(Math.max(0, until - this.network.clock.now()), () => this.endWait());
  }

  /** Lets an idle connection look at the outbox again, or opens one if there is something to do. */
  private proceed(somethingIsDue: boolean = false): void {
    const { broker, outbox } = this;
    this.session?.connection.interrupt();
    if (!broker || this.session || this.wait) return;
    const due = somethingIsDue || broker.listener?.wanted() || nextBatch(outbox, broker.backOff).length > 0;
    // Choosing a batch can add to the outbox, and so may have opened a connection already.
    if (due && !this.session) this.sessionEnded = this.connect(broker);
  }

  private async connect(broker: Broker): Promise<void> {
    const { outbox, network } = this;
    const session = new Session(broker, outbox, network);
    this.session = session;
    let waitMs = 0;
    try {
      await session.run().finally(() => broker.listener?.stopped());
      this.networkIsUp = true;
      broker.retries.succeeded(broker.backOff.timer.running);
      // If DISCONNECT was lost, the will is still pending. The next connection sets it off, and then corrects it.
      const clean = await session.connection.end();
      if (!clean && this.lastEndWasClean && broker.options.will) outbox.refresh();
      this.lastEndWasClean = clean;
    } catch (error) {
      if (!(error instanceof MqttError)) throw error;
      waitMs = this.failed(broker, session, error);
    }

    // An urgent message may have been written just before an orderly end, with no batch to confirm it.
    for (const entry of outbox.queues.urgent) entry.sent = false;
    if (broker.replaced) outbox.refresh(true);
    this.session = undefined;
    const now = network.clock.now();
    if (waitMs === 0 || broker.replaced) this.proceed();
    else this.waitUntil(now, this.networkIsUp && !this.stopping ? now + waitMs : Infinity);
  }

  /** Gives the wait before the next attempt. */
  private failed({ retries, backOff, options }: Broker, session: Session, error: MqttError): number {
    const { outbox } = this;
    const { underWay, early, connection } = session;
    const { code } = error;
    this.networkIsUp ||= connection.accepted && code !== 'aborted';
    if (code === 'aborted' && connection.dialing) return 0;
    outbox.fail();
    if (options.will) outbox.repeat(options.will.topic);

    const [packet] = underWay;
    const stalled = code === 'timeout' && connection.accepted;
    if (code === 'closed' || stalled) for (const entry of underWay) entry.alone = true;
    const isAlone = packet !== undefined && underWay.length === 1 && !early;
    if (isAlone && (code === 'closed' || (stalled && packet.size > MAX_BATCH.size))) {
      if (packet.kind === 'urgent') this.onFailure(error.message);
      if (backOff.failed(packet, error)) return retries.failedAtPacket();
    }

    // The broker may have restarted empty. Repeating the state at every failure would starve a slow link.
    const brokerWasDown = this.networkIsUp && code === 'unreachable';
    if (!retries.inOutage || brokerWasDown) outbox.refresh(brokerWasDown || (code === 'closed' && !packet));
    retries.inOutage = true;
    if (code === 'aborted') return 0;
    this.onFailure(this.networkIsUp || code === 'refused' ? error.message : 'Wi-Fi is not connected.');
    return retries.failed(error, early);
  }
}
