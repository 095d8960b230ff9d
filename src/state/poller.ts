import { type Clock, Timer } from '../common/clock.js';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { POLL_SECONDS, type TopicProperty } from '../kindle/properties.js';
import type { HashRow, LipcValue } from '../lipc/binding.js';
import { HashUnavailableError, hasLipcCode, LipcCode } from '../lipc/errors.js';
import type { Lipc } from '../lipc/lipc.js';

/** A service that is still starting says that it has no properties, so we believe that only after these retries. */
const RETRY_SECONDS = [1, 2, 4, 8];

/** `wanted`: the topic has no current value. `known`: it has. `lacking`: the property cannot be read on this Kindle. */
export type Status = 'wanted' | 'known' | 'lacking';

export interface Results {
  /** For a hash, `raw` is the payload. */
  value(target: TopicProperty, payload: string, raw: LipcValue): void;
  lacking(target: TopicProperty): void;
}

interface PendingRead {
  /** An event has given the topic a newer value meanwhile, so the answer is to be ignored. */
  outdated?: boolean;
  /** Another read was asked for meanwhile. */
  again?: boolean;
}

interface PolledProperty {
  target: TopicProperty;
  status: Status;
  timer: Timer;
  retries: number;
  /** Set when the service has just joined the bus. */
  retryWithScreenOff?: boolean;
  /** An event has given this topic a value, so the topic exists even if the property does not. */
  setByEvent?: boolean;
  pending?: PendingRead;
}

/** Reads properties when asked, again when that fails, and from time to time while polling is on. */
export class Poller {
  private entries: PolledProperty[] = [];
  private polling = true;
  /** The services whose last call failed, which has been logged. */
  private readonly failingServices = new Set<string>();

  constructor(
    private readonly lipc: Pick<Lipc, 'get' | 'getAny'>,
    private readonly results: Results,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Replaces the list of properties, and reads those that are new. */
  use(properties: readonly TopicProperty[]): void {
    const old = this.entries;
    this.entries = properties.map(
      (target) =>
        old.find((entry) => entry.target === target) ?? {
          target,
          status: 'wanted',
          timer: new Timer(this.clock),
          retries: 0,
        },
    );
    for (const entry of old) if (!this.entries.includes(entry)) entry.timer.clear();
    for (const entry of this.entries) if (!old.includes(entry)) void this.fetch(entry);
  }

  read(wanted: (target: TopicProperty, status: Status) => boolean): void {
    for (const entry of this.entries) if (wanted(entry.target, entry.status)) void this.fetch(entry);
  }

  /** Reads all properties of a service that has joined the bus, perhaps not for the first time. */
  serviceJoined(service: string): void {
    for (const entry of this.entries.filter(({ target }) => target.service === service)) {
      if (entry.target.refusal) continue;
      Object.assign(entry, { status: 'wanted', retries: 0, retryWithScreenOff: true });
      void this.fetch(entry);
    }
  }

  /** A failing service that sends an event may work again, so its missing values are read. */
  serviceSentEvent(service: string): void {
    if (this.failingServices.has(service))
      this.read((target, status) => target.service === service && status === 'wanted');
  }

  /** An event has given the topic a value that is newer than any read under way. */
  topicSetByEvent(topic: string): void {
    for (const entry of this.entries) {
      if (entry.target.topic !== topic) continue;
      entry.setByEvent = true;
      if (entry.status === 'wanted' && !entry.target.refusal) entry.status = 'known';
      if (entry.pending) entry.pending.outdated = true;
    }
  }

  /** Switching polling on starts no timer by itself: each property's polls resume after its next read. */
  setPolling(on: boolean): void {
    this.polling = on;
    if (!on) for (const entry of this.entries) if (!entry.retryWithScreenOff) entry.timer.clear();
  }

  private async fetch(entry: PolledProperty): Promise<void> {
    const { target } = entry;
    entry.timer.clear();
    if (target.refusal) {
      if (entry.status !== 'lacking') this.giveUp(entry, 'warn', target.refusal);
      return;
    }
    if (entry.pending) {
      entry.pending.again = true;
      return;
    }
    const pending: PendingRead = {};
    entry.pending = pending;
    const result = await this.ask(target).then(
      (raw) => ({ raw }),
      (error: unknown) => ({ error }),
    );
    entry.pending = undefined;
    if (!this.entries.includes(entry)) return;

    let seconds: number | undefined;
    if ('error' in result) seconds = pending.outdated ? undefined : this.failed(entry, result.error);
    else this.answered(entry, result.raw, pending);
    if (this.polling && entry.status !== 'lacking') {
      seconds ??= target.every ?? (entry.status === 'wanted' ? POLL_SECONDS : undefined);
    }
    if (pending.again) void this.fetch(entry);
    else if (seconds) entry.timer.set(seconds * 1000, () => void this.fetch(entry));
  }

  private ask({ service, property, parseHash }: TopicProperty): Promise<LipcValue | HashRow[]> {
    return parseHash ? this.lipc.getAny(service, property) : this.lipc.get(service, property);
  }

  private answered(entry: PolledProperty, raw: LipcValue | HashRow[], { outdated }: PendingRead): void {
    const { target } = entry;
    const payload = Array.isArray(raw) ? target.parseHash?.(raw) : target.parse(raw);
    const status = payload === undefined && !outdated ? 'wanted' : 'known';
    Object.assign(entry, { status, retries: 0, retryWithScreenOff: false });
    this.failingServices.delete(target.service);
    if (payload !== undefined && !outdated)
      this.results.value(target, payload, Array.isArray(raw) ? payload : raw);
  }

  /** Returns the seconds until a retry, if one is due. */
  private failed(entry: PolledProperty, error: unknown): number | undefined {
    if (entry.status === 'lacking') return undefined;
    const { service, property, topic } = entry.target;
    const hasCode = (...codes: number[]): boolean => codes.some((code) => hasLipcCode(error, code));
    if (error instanceof HashUnavailableError) {
      this.giveUp(entry, 'warn', `${topic} is not read. ${messageOf(error)}`);
      return undefined;
    }
    const absent = hasCode(LipcCode.NoSuchSource);
    const denied = hasCode(LipcCode.NoSuchProperty, LipcCode.AccessNotAllowed);
    entry.status = 'wanted';
    if (!denied && !this.failingServices.has(service)) {
      this.failingServices.add(service);
      if (absent) this.log.say('info', `${service} is not on the bus. Its topics wait for it.`);
      else this.log.say('warn', messageOf(error));
    }

    const seconds = absent ? undefined : RETRY_SECONDS[entry.retries];
    if (seconds && (this.polling || entry.retryWithScreenOff || !denied)) {
      entry.retries++;
      return seconds;
    }
    entry.retryWithScreenOff = false;
    if (denied && !seconds)
      this.giveUp(entry, 'info', `${service} has no readable ${property}, so ${topic} is not read.`);
    return undefined;
  }

  /** Stops polling the property, and has its topic withdrawn unless events keep that up to date. */
  private giveUp(entry: PolledProperty, level: 'info' | 'warn', reason: string): void {
    entry.status = 'lacking';
    this.log.say(level, reason);
    if (!entry.setByEvent) this.results.lacking(entry.target);
  }
}
