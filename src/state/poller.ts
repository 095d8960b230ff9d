import { type Clock, Timer } from '../common/clock.js';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { POLL_SECONDS, type TopicProperty } from '../kindle/properties.js';
import type { LipcValue } from '../lipc/binding.js';
import { hasLipcCode, LipcCode } from '../lipc/errors.js';
import type { Lipc } from '../lipc/lipc.js';

/** A service that is starting denies its own properties, so a denial is believed only after these waits. */
const RETRY_SECONDS = [1, 2, 4, 8];

export type Status = 'wanted' | 'known' | 'lacking';

export interface Results {
  value(target: TopicProperty, payload: string, raw: LipcValue): void;
  lacking(target: TopicProperty): void;
}

interface Slot {
  target: TopicProperty;
  status: Status;
  timer: Timer;
  retries: number;
  /** Retry even with the screen off. */
  urgent?: boolean;
  /** An event has given this topic a value, so it exists even if the property does not. */
  heard?: boolean;
  call?: { outdated?: boolean; again?: boolean };
}

/** Reads properties when asked, again when that fails, and from time to time while polling is on. */
export class Poller {
  private slots: Slot[] = [];
  private polling = true;
  /** Services whose trouble has been logged. */
  private readonly troubled = new Set<string>();

  constructor(
    private readonly lipc: Pick<Lipc, 'get'>,
    private readonly results: Results,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Makes these the properties, and reads those that are new. */
  use(properties: readonly TopicProperty[]): void {
    const old = this.slots;
    this.slots = properties.map(
      (target) =>
        old.find((slot) => slot.target === target) ?? {
          target,
          status: 'wanted',
          timer: new Timer(this.clock),
          retries: 0,
        },
    );
    for (const slot of old) if (!this.slots.includes(slot)) slot.timer.clear();
    for (const slot of this.slots) if (!old.includes(slot)) void this.fetch(slot);
  }

  read(wanted: (target: TopicProperty, status: Status) => boolean): void {
    for (const slot of this.slots) if (wanted(slot.target, slot.status)) void this.fetch(slot);
  }

  /** The service has joined the bus, perhaps not for the first time. */
  arrived(service: string): void {
    for (const slot of this.slots.filter(({ target }) => target.service === service)) {
      Object.assign(slot, { status: 'wanted', retries: 0, urgent: true });
      void this.fetch(slot);
    }
  }

  /** The service has sent an event, so it may have stopped hanging. */
  spoke(service: string): void {
    if (this.troubled.has(service))
      this.read((target, status) => target.service === service && status === 'wanted');
  }

  /** An event has given the topic a value that is newer than any read under way. */
  heard(topic: string): void {
    for (const slot of this.slots) {
      if (slot.target.topic !== topic) continue;
      slot.heard = true;
      if (slot.status === 'wanted') slot.status = 'known';
      if (slot.call) slot.call.outdated = true;
    }
  }

  /** Polls resume with each topic's next read. */
  setPolling(on: boolean): void {
    this.polling = on;
    if (!on) for (const slot of this.slots) if (!slot.urgent) slot.timer.clear();
  }

  private async fetch(slot: Slot): Promise<void> {
    slot.timer.clear();
    if (slot.call) {
      slot.call.again = true;
      return;
    }
    const { target } = slot;
    const call: Slot['call'] = {};
    slot.call = call;
    const result = await this.lipc.get(target.service, target.property).then(
      (raw) => ({ raw }),
      (error: unknown) => ({ error }),
    );
    slot.call = undefined;
    if (!this.slots.includes(slot)) return;

    let seconds: number | undefined;
    if ('error' in result) {
      seconds = call.outdated ? undefined : this.failed(slot, result.error);
    } else {
      const payload = target.parse(result.raw);
      const status = payload === undefined && !call.outdated ? 'wanted' : 'known';
      Object.assign(slot, { status, retries: 0, urgent: false });
      this.troubled.delete(target.service);
      if (payload !== undefined && !call.outdated) this.results.value(target, payload, result.raw);
    }
    if (this.polling && slot.status !== 'lacking') {
      seconds ??= target.every ?? (slot.status === 'wanted' ? POLL_SECONDS : undefined);
    }
    if (call.again) void this.fetch(slot);
    else if (seconds) slot.timer.set(seconds * 1000, () => void this.fetch(slot));
  }

  /** Gives the seconds until a retry, if one is due. */
  private failed(slot: Slot, error: unknown): number | undefined {
    if (slot.status === 'lacking') return undefined;
    const { service, property, topic } = slot.target;
    const absent = hasLipcCode(error, LipcCode.NoSuchSource);
    const denied =
      hasLipcCode(error, LipcCode.NoSuchProperty) || hasLipcCode(error, LipcCode.AccessNotAllowed);
    slot.status = 'wanted';
    if (!denied && !this.troubled.has(service)) {
      this.troubled.add(service);
      if (absent) this.log.say('info', `${service} is not on the bus. Its topics wait for it.`);
      else this.log.say('warn', messageOf(error));
    }

    const seconds = absent ? undefined : RETRY_SECONDS[slot.retries];
    if (seconds && (this.polling || slot.urgent || !denied)) {
      slot.retries++;
      return seconds;
    }
    slot.urgent = false;
    if (denied && !seconds) {
      slot.status = 'lacking';
      this.log.say('info', `${service} has no readable ${property}, so ${topic} is not read.`);
      if (!slot.heard) this.results.lacking(slot.target);
    }
    return undefined;
  }
}
