import type { Outbox } from '../delivery/outbox.js';
import type { EventId, Occurrence } from '../kindle/topics.js';
import type { BookEvent } from '../reading/tracker.js';
import type { DeviceState } from '../state/device-state.js';

/** Numbers the events and puts them in the outbox, always in the order of their numbers. */
export class EventPublisher {
  topic = '';
  private seq = 0;
  /** The events behind a book event that is still being stored. */
  private readonly queue: { ready: boolean; send(): void }[] = [];

  /** `run` tells this start's events from those of any other. */
  constructor(
    private readonly state: DeviceState,
    private readonly outbox: Pick<Outbox, 'tell' | 'withdraw'>,
    private readonly run: string,
  ) {
    state.on('event', (occurrence) => this.sendDeviceEvent(occurrence));
  }

  nextId(): EventId {
    return { run: this.run, seq: ++this.seq };
  }

  /** Gives a function that withdraws the event. */
  sendBookEvent({ id, occurrence, ageMs, stored, onDone }: BookEvent): () => void {
    const at = this.state.clock.now() - ageMs;
    const payload = this.payloadOf(occurrence, id, at);
    let withdrawn = false;
    const send = (): void => {
      if (!withdrawn) this.outbox.tell(this.topic, payload, 'lastingEvent', id.seq, { at, onDone });
    };
    const place = { ready: false, send };
    this.queue.push(place);
    void stored.then(() => {
      place.ready = true;
      this.sendReady();
    });
    return () => {
      withdrawn = true;
      this.outbox.withdraw(payload);
    };
  }

  private sendDeviceEvent(occurrence: Occurrence): void {
    const id = this.nextId();
    const at = this.state.clock.now();
    const send = (): void =>
      this.outbox.tell(this.topic, this.payloadOf(occurrence, id, at), 'event', id.seq, { at });
    this.queue.push({ ready: true, send });
    this.sendReady();
  }

  private sendReady(): void {
    while (this.queue[0]?.ready) this.queue.shift()?.send();
  }

  /** The payload is written at each sending, since its age grows and its names may have been forbidden meanwhile. */
  private payloadOf(occurrence: Occurrence, { run, seq }: EventId, at: number): () => string {
    return () => {
      const { names, ...fields } = occurrence;
      return JSON.stringify({
        ...fields,
        ...names,
        seq,
        age_ms: Math.round(this.state.clock.now() - at),
        run,
      });
    };
  }
}
