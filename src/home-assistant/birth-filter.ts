import type { Clock } from '../common/clock.js';
import type { ReceivedMessage } from '../mqtt/packets.js';

/** Brokers replay a stored status within this time of the subscription. */
const REPLAY_MS = 1000;

/** Tells a status that Home Assistant has just published from one that the broker has stored and replays. */
export class BirthFilter {
  private replayEndsAt = Infinity;
  private lastStatus: string | undefined;

  constructor(
    private readonly acceptRetained: boolean,
    private readonly clock: Clock,
  ) {}

  subscribed(): void {
    this.replayEndsAt = this.clock.now() + REPLAY_MS;
  }

  /**
   * ioBroker replays its stored status without the retain flag just after the subscription, and later with the flag
   * that its live messages have too. A message that could be either counts as live only if the status has changed.
   */
  isLive({ payload, retain }: ReceivedMessage): boolean {
    const status = payload?.toString('latin1', 0, 16);
    const changed = status !== this.lastStatus;
    const replayIsOver = this.clock.now() >= this.replayEndsAt;
    this.lastStatus = status;
    return retain ? this.acceptRetained && replayIsOver && changed : replayIsOver || changed;
  }
}
