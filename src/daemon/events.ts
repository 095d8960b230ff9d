import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import { type Occurrence, PASSING_EVENTS } from '../kindle/topics.js';
import type { DeviceState } from '../state/device-state.js';

/** Numbers the events and puts them in the outbox, as far as the config allows. */
export class EventPublisher {
  private reading = { details: true, highlights: false };
  private topic = '';
  private seq = 0;

  constructor(
    private readonly state: DeviceState,
    private readonly outbox: Pick<Outbox, 'tell'>,
    private readonly run: string,
  ) {
    state.on('event', (occurrence, at) => this.announce(occurrence, at));
  }

  configure({ device, reading }: Config): void {
    this.topic = `${device.prefix}/EVENT`;
    this.reading = reading;
  }

  private announce({ names, ...fields }: Occurrence, at: number = this.state.clock.now()): void {
    // Asked again at the sending, since the config may have changed meanwhile.
    const named = (): boolean =>
      this.reading.details && (fields.event_type !== 'highlight' || this.reading.highlights);
    if (fields.event_type === 'highlight' && !named()) return;
    const { run, state } = this;
    const seq = ++this.seq;
    const payload = (): string =>
      JSON.stringify({
        ...fields,
        ...(named() && names),
        seq,
        age_ms: Math.round(state.clock.now() - at),
        run,
      });
    const passing = PASSING_EVENTS.some((type) => type === fields.event_type);
    this.outbox.tell(this.topic, payload, passing ? 'event' : 'lastingEvent', seq);
  }
}
