export type Cancel = () => void;

/** The source of time and timers. It is passed in, so that tests can run in virtual time. */
export interface Clock {
  /** Milliseconds that never jump. They stand still while the device is suspended. */
  now(): number;
  /** The wall clock, which can be wrong and can jump. */
  date(): Date;
  after(ms: number, run: () => void): Cancel;
}

export const systemClock: Clock = {
  now: () => process.uptime() * 1000,
  date: () => new Date(),
  after(ms, run) {
    const timer = setTimeout(run, ms);
    return () => clearTimeout(timer);
  },
};

/** At most one pending timeout; setting it again replaces the earlier one. */
export class Timer {
  private cancel: Cancel | undefined;

  constructor(private readonly clock: Clock) {}

  get running(): boolean {
    return this.cancel !== undefined;
  }

  set(ms: number, run: () => void): void {
    this.clear();
    this.cancel = this.clock.after(ms, () => {
      this.cancel = undefined;
      run();
    });
  }

  clear(): void {
    this.cancel?.();
    this.cancel = undefined;
  }
}

/** Gives the result of `work`, or undefined if `ms` pass first. The work is not cancelled. */
export function within<T>(clock: Clock, ms: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => resolve(undefined));
    work.then(resolve, reject).finally(cancel);
  });
}
