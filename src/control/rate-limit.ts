import type { Clock } from '../common/clock.js';

/** A token bucket: it admits at most `burst` things at once, and one every `everyMs` in the long run. */
export class RateLimit {
  private tokens: number;
  private countedAt = 0;

  constructor(
    private readonly burst: number,
    private readonly everyMs: number,
    private readonly clock: Clock,
  ) {
    this.tokens = burst;
  }

  admits(): boolean {
    const now = this.clock.now();
    this.tokens = Math.min(this.burst, this.tokens + (now - this.countedAt) / this.everyMs);
    this.countedAt = now;
    if (this.tokens < 1) return false;
    this.tokens--;
    return true;
  }
}
