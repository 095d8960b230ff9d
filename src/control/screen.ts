import { screen } from '../kindle/payloads.js';
import { POWERD } from '../lipc/catalogue.js';
import { hasLipcCode, LipcCode } from '../lipc/errors.js';
import type { Context } from '../state/source.js';

/** A broker that replays a sleep command at every connection could otherwise lock the owner out of the Kindle. */
const NO_SLEEP_AFTER_WAKE_MS = 10_000;
const FOLLOW_WITHIN_MS = 5000;
const CHECK_EVERY_MS = 100;
const JUST_WOKEN = `someone woke the Kindle less than ${NO_SLEEP_AFTER_WAKE_MS / 1000} s ago.`;

/** Puts the screen to sleep and wakes it. Each method throws an error that says why it did not. */
export class Screen {
  private noSleepUntil = -Infinity;
  /** A wake that is announced before this time was caused by a command, and not by a person. */
  private ownWakeUntil = -Infinity;

  constructor(private readonly context: Context) {
    const { state, clock } = context;
    state.on('screenOn', () => {
      if (!this.expectsOwnWake) this.noSleepUntil = clock.now() + NO_SLEEP_AFTER_WAKE_MS;
      this.ownWakeUntil = -Infinity;
    });
  }

  /** Why a sleep command must be ignored now, if it must. */
  get reasonToStayAwake(): string | undefined {
    return this.context.clock.now() < this.noSleepUntil ? JUST_WOKEN : undefined;
  }

  async sleep(): Promise<void> {
    if (!(await this.isOn())) return;
    // powerd can answer that the screen is on before its announcement of the wake has reached us.
    const wakeIsUnannounced = this.context.state.get('SCREEN_STATE') === '0' && !this.expectsOwnWake;
    if (wakeIsUnannounced || this.reasonToStayAwake) throw new Error(JUST_WOKEN);
    await this.pressPowerButton();
    await this.waitFor('0');
  }

  async wake(): Promise<void> {
    if (await this.isOn()) return;
    const { lipc, clock } = this.context;
    this.ownWakeUntil = clock.now() + FOLLOW_WITHIN_MS;
    try {
      await lipc.set(POWERD, 'wakeUp', 1).catch((error: unknown) => {
        if (!hasLipcCode(error, LipcCode.NoSuchProperty)) throw error;
        return this.pressPowerButton();
      });
    } catch (error) {
      this.ownWakeUntil = -Infinity;
      throw error;
    }
    await this.waitFor('1');
  }

  private get expectsOwnWake(): boolean {
    return this.context.clock.now() < this.ownWakeUntil;
  }

  private async read(): Promise<string | undefined> {
    return screen(await this.context.lipc.get(POWERD, 'state'));
  }

  private async isOn(): Promise<boolean> {
    const payload = await this.read();
    if (payload === undefined) throw new Error('powerd is in a state that we do not know.');
    return payload === '1';
  }

  /** The button toggles the screen, so press it only when the screen is in the other state. */
  private pressPowerButton(): Promise<void> {
    return this.context.lipc.set(POWERD, 'powerButton', 1);
  }

  /** The screen follows a moment later. A next command that did not wait for that would toggle it back. */
  private async waitFor(wanted: string): Promise<void> {
    for (let waited = 0; waited < FOLLOW_WITHIN_MS; waited += CHECK_EVERY_MS) {
      if ((await this.read()) === wanted) return;
      await new Promise<void>((resolve) => this.context.clock.after(CHECK_EVERY_MS, resolve));
    }
    throw new Error('the screen did not follow.');
  }
}
