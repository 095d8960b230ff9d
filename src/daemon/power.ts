import { type Clock, Timer } from '../common/clock.js';
import type { Meaning } from '../kindle/meanings.js';
import { isDozing } from '../kindle/payloads.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';
import type { Board } from './board.js';
import type { Delivery } from './delivery.js';
import type { Outbox } from './outbox.js';

/** `readyToSuspend` repeats about every 5 s, and no event says that the suspend is off. */
const SILENCE_MS = 12_000;
/** A user's wake lights the screen within this time; refreshing sooner would repeat "screen off" just before. */
const TIMER_WAKE_MS = 1000;
/** A screen that was off for this long counts as a wake, even where a charger kept the kernel running. */
const LONG_REST_MS = 60_000;

interface Parts {
  lipc: Pick<Lipc, 'get'>;
  board: Board;
  outbox: Outbox;
  delivery: Delivery;
  clock: Clock;
}

/** Follows the kernel into suspend and out of it: owns CONNECTED, and the refresh after a wake. */
export class Power {
  /** The kernel has woken, or the screen has. */
  onWake: (fromSuspend: boolean) => void = () => {};
  private phase: 'awake' | 'dozing' | 'suspended' = 'awake';
  /** Counts what powerd has said, so that a slow answer can be told from a current one. */
  private news = 0;
  private screenOffAt: number | undefined;
  private readonly silence: Timer;
  private readonly refresh: Timer;

  constructor(private readonly parts: Parts) {
    this.silence = new Timer(parts.clock);
    this.refresh = new Timer(parts.clock);
  }

  /** Also for a state that was read rather than announced. */
  enter(phase: Power['phase']): void {
    this.phase = phase;
    this.news++;
    if (phase === 'dozing') this.silence.set(SILENCE_MS, () => void this.askWhetherCalledOff());
    else this.silence.clear();
    this.parts.board.set('CONNECTED', phase === 'awake' ? '1' : '0');
  }

  handle({ power, secondsAsleep = 0, occurrence }: Meaning): void {
    if (power === 'dozing') this.enter('dozing');
    if (power === 'suspending') this.enter('suspended');
    if (power === 'woke' || (power === 'resuming' && this.phase !== 'awake')) this.woke(secondsAsleep);
    // A charger calls a suspend off.
    if (occurrence?.event_type === 'charging' && this.phase === 'dozing') this.enter('dozing');
  }

  screenChanged(on: boolean): void {
    const { outbox, delivery } = this.parts;
    if (!on) {
      this.screenOffAt ??= outbox.elapsed();
      return;
    }
    if (this.phase === 'suspended') this.woke(0);
    else this.enter('awake');
    if (this.screenOffAt === undefined) return;
    if (this.refresh.running || outbox.elapsed() - this.screenOffAt >= LONG_REST_MS) {
      this.refresh.clear();
      outbox.refresh();
    }
    this.screenOffAt = undefined;
    delivery.retrySoon();
    this.onWake(false);
  }

  stop(): void {
    this.refresh.clear();
    this.enter('suspended');
  }

  private woke(secondsAsleep: number): void {
    const { outbox, delivery } = this.parts;
    outbox.slept(secondsAsleep);
    delivery.dropConnection();
    delivery.retryNow();
    this.enter('awake');
    this.refresh.set(TIMER_WAKE_MS, () => outbox.refresh());
    this.onWake(true);
  }

  private async askWhetherCalledOff(): Promise<void> {
    const news = this.news;
    const state = await this.parts.lipc.get(POWERD, 'state').catch(() => undefined);
    if (news === this.news && !isDozing(state)) this.enter('awake');
  }
}
