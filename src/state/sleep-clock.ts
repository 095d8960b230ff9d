import type { Cancel, Clock } from '../common/clock.js';

/** A clock whose `now` counts time in suspend too. Its timers stand still there, like any other. */
export class SleepClock implements Clock {
  private sleptMs = 0;

  constructor(private readonly awake: Clock) {}

  slept(seconds: number): void {
    this.sleptMs += seconds * 1000;
  }

  now(): number {
    return this.awake.now() + this.sleptMs;
  }

  date(): Date {
    return this.awake.date();
  }

  after(ms: number, run: () => void): Cancel {
    return this.awake.after(ms, run);
  }
}
