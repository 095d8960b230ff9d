import type { ReadingSettings } from '../kindle/books.js';
import type { DeviceState } from '../state/device-state.js';
import type { Context } from '../state/source.js';
import { type AmazonParts, AmazonSource } from './amazon/source.js';
import { type KoreaderParts, KoreaderSource } from './koreader/source.js';
import { ReadingTracker, type TrackerParts } from './tracker.js';

export type ReadingParts = TrackerParts & AmazonParts & KoreaderParts;

/** Joins the two readers to the reading log. It is the only listener among them, so the order of their work stands here. */
export class Reading {
  private readonly tracker: ReadingTracker;
  private readonly koreader: KoreaderSource;
  private readonly amazon: AmazonSource;
  private readonly state: DeviceState;
  private stopped = false;

  constructor(context: Context, parts: ReadingParts, settings: ReadingSettings) {
    const { state } = context;
    this.state = state;
    this.tracker = new ReadingTracker(context, parts, settings);
    this.koreader = new KoreaderSource(context, parts, this.tracker, () => this.amazon.koreaderChanged());
    this.amazon = new AmazonSource(context, parts, this.tracker, () => this.koreader.readReport());
    state.on('value', (topic, payload) => this.stopped || this.follow(topic, payload === '1'));
    state.on('driveMode', () => this.stopped || this.amazon.updateShowing());
    // KOReader resets powerd's idle timer by itself, so there this proves no touch.
    state.on('touched', () => state.koreaderRuns || this.tracker.tell({ type: 'touched', reader: 'kindle' }));
  }

  /** KOReader is asked before the screen is followed, or READING would be 0 for a moment while it runs. */
  start(): Promise<void> {
    this.tracker.start();
    this.koreader.start();
    for (const topic of ['APP', 'SCREEN_STATE']) {
      const payload = this.state.get(topic);
      if (payload !== undefined) this.follow(topic, payload === '1');
    }
    return this.amazon.start();
  }

  configure(settings: ReadingSettings): void {
    this.tracker.configure(settings);
    this.amazon.settingsChanged();
  }

  stop(): Promise<void> {
    this.stopped = true;
    this.koreader.stop();
    this.amazon.stop();
    return this.tracker.stop();
  }

  /** Stores what the broker has confirmed since `stop`. */
  async close(): Promise<void> {
    await this.tracker.save();
  }

  private follow(topic: string, on: boolean): void {
    if (topic === 'SCREEN_STATE') {
      // KOReader may have died in the meantime, which must be known before READING follows the screen.
      this.koreader.readReport();
      this.tracker.setScreen(on);
      if (!on) this.amazon.screenWentOff();
    } else if (topic === 'APP') {
      this.koreader.readReport();
      this.amazon.appChanged();
    } else if (topic === 'CONNECTED' && !on) {
      this.amazon.beforeSuspend();
      void this.tracker.save();
    }
  }
}
