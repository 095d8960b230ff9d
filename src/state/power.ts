import { Timer } from '../common/clock.js';
import type { Meaning } from '../kindle/meanings.js';
import { isSuspending } from '../kindle/payloads.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Context } from './source.js';

/** No event says that a suspend was called off. `readyToSuspend` repeats about every 5 s, so its absence for this long is the sign. */
const SILENCE_MS = 12_000;

/** Follows the kernel into suspend and out of it: owns CONNECTED, and tells of each wake. */
export class Power {
  private phase: 'awake' | 'preparingToSuspend' | 'suspended' = 'awake';
  /** Rises with each change of phase, so that a slow answer can be told from a current one. */
  private generation = 0;
  private screenOffAt: number | undefined;
  private readonly silence: Timer;

  constructor(private readonly context: Context) {
    this.silence = new Timer(context.clock);
  }

  /** Call it too when powerd's state has been read, and not announced. */
  enter(phase: Power['phase']): void {
    this.phase = phase;
    this.generation++;
    if (phase === 'preparingToSuspend') this.silence.set(SILENCE_MS, () => void this.askWhetherCalledOff());
    else this.silence.clear();
    this.context.state.set('CONNECTED', phase === 'awake' ? '1' : '0');
  }

  handle({ power, secondsAsleep = 0, occurrence }: Meaning): void {
    if (power === 'preparingToSuspend') {
      this.enter('preparingToSuspend');
      this.context.state.emit('suspendWarning');
    }
    if (power === 'suspending') this.enter('suspended');
    if (power === 'woke' || (power === 'resuming' && this.phase !== 'awake')) this.woke(secondsAsleep);
    // A charger calls a suspend off.
    if (occurrence?.event_type === 'charging' && this.phase === 'preparingToSuspend')
      this.enter('preparingToSuspend');
  }

  screenChanged(on: boolean): void {
    const { state } = this.context;
    if (!on) {
      this.screenOffAt ??= state.clock.now();
      return;
    }
    if (this.phase === 'suspended') this.woke(0);
    else this.enter('awake');
    if (this.screenOffAt === undefined) return;
    const offForMs = state.clock.now() - this.screenOffAt;
    this.screenOffAt = undefined;
    state.emit('screenOn', offForMs);
  }

  stop(): void {
    this.enter('suspended');
  }

  private woke(secondsAsleep: number): void {
    const { state } = this.context;
    state.clock.slept(secondsAsleep);
    state.emit('resumed');
    this.enter('awake');
  }

  private async askWhetherCalledOff(): Promise<void> {
    const generation = this.generation;
    const state = await this.context.lipc.get(POWERD, 'state').catch(() => undefined);
    if (generation === this.generation && !isSuspending(state)) this.enter('awake');
  }
}
