import { Timer } from '../common/clock.js';
import type { Context, Source } from '../state/source.js';
import type { ReadingRecord } from './reading-record.js';

const SAVE_EVERY_MS = 300_000;
/** The message that reading has ended has the processor first. */
const SAVE_AFTER_MS = 50;

/** READING_TIME. Only a total that is on the flash is told, so that no power cut can make it go down. */
export class ReadingTime implements Source {
  private earlierMs: number;
  private since: number | undefined;
  private readonly timer: Timer;

  constructor(
    private readonly context: Context,
    private readonly record: ReadingRecord,
  ) {
    this.earlierMs = record.data.seconds * 1000;
    this.timer = new Timer(context.clock);
    context.state.on('value', (topic, payload, before) => {
      if (topic !== 'READING') return;
      if (payload === '1') this.begin();
      else if (before === '1') this.end();
    });
  }

  /** By the clock that stands still in suspend. */
  get totalMs(): number {
    return this.earlierMs + (this.since === undefined ? 0 : this.context.clock.now() - this.since);
  }

  start(): void {
    this.context.state.set('READING_TIME', String(this.record.data.seconds));
  }

  stop(): Promise<void> {
    this.end();
    this.timer.clear();
    return this.save();
  }

  private begin(): void {
    this.since = this.context.clock.now();
    if (!this.timer.running) this.saveIn(SAVE_EVERY_MS);
  }

  private end(): void {
    this.earlierMs = this.totalMs;
    this.since = undefined;
    this.saveIn(SAVE_AFTER_MS);
  }

  private saveIn(ms: number): void {
    this.timer.set(ms, () => {
      if (this.since !== undefined) this.saveIn(SAVE_EVERY_MS);
      void this.save();
    });
  }

  private async save(): Promise<void> {
    const seconds = Math.floor(this.totalMs / 1000);
    this.record.data.seconds = seconds;
    if (await this.record.save()) this.context.state.set('READING_TIME', String(seconds));
  }
}
