const settle = () => new Promise(setImmediate);

/** A Clock that moves only in `advance`, which lets promises settle after each timer. */
export class VirtualClock {
  time = 0;
  timers = new Set();
  now = () => this.time;
  date = () => new Date(this.time);

  after(ms, run) {
    const timer = { at: this.time + ms, run };
    this.timers.add(timer);
    return () => this.timers.delete(timer);
  }

  async advance(ms) {
    const end = this.time + ms;
    for (;;) {
      await settle();
      const [next] = [...this.timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
      this.time = next?.at ?? end;
      if (!next) return;
      this.timers.delete(next);
      next.run();
    }
  }
}
