// Tells a ReadingLog facts and the time, with no daemon around it.
import { ReadingLog } from '../../src/reading/log.ts';
import { emptyState } from '../../src/reading/log-state.ts';
import { readingLogOf, totalsOf } from '../../src/reading/totals.ts';
import { bestTime } from '../../src/reading/wall-clock.ts';

export const MINUTE = 60_000;
export const DAY = 24 * 60 * MINUTE;
export const NOON = Date.UTC(2030, 0, 1, 12);
export const SETTINGS = { details: true, highlights: true, idleMinutes: 0, ignore: [] };

export class Player {
  now = { awakeMs: 0, runningMs: 0, unixMs: NOON };

  constructor(unixMs = NOON) {
    this.now.unixMs = unixMs;
    this.log = new ReadingLog(emptyState(), SETTINGS, () => 0, this.now);
  }

  get state() {
    return this.log.state;
  }

  get published() {
    const best = bestTime(this.state.clock);
    return JSON.parse(
      readingLogOf(totalsOf(this.state), best && new Date(best).toISOString().slice(0, 10), SETTINGS),
    );
  }

  /** The stored events, each as its type and its book's path. */
  get events() {
    return this.state.events.map(({ occurrence, path }) => `${occurrence.event_type} ${path}`);
  }

  configure(changes) {
    return this.log.configure({ ...SETTINGS, ...changes }, this.now);
  }

  tell(type, more) {
    this.log.apply({ type, ...more }, this.now);
  }

  move(awake, asleep = 0, jump = 0) {
    const { awakeMs, runningMs, unixMs } = this.now;
    this.now = {
      awakeMs: awakeMs + awake,
      runningMs: runningMs + awake + asleep,
      unixMs: unixMs + awake + asleep + jump,
    };
    this.tell('tick');
  }

  read(ms) {
    this.tell('reading', { on: true });
    this.move(ms);
    this.tell('reading', { on: false });
  }

  /** Reads, and sleeps until the same time on the next day. */
  day(ms) {
    this.read(ms);
    this.move(0, DAY - ms);
  }

  restart(wallClockMs) {
    this.now = { awakeMs: 0, runningMs: 0, unixMs: this.now.unixMs + wallClockMs };
    this.log = new ReadingLog(JSON.parse(JSON.stringify(this.state)), SETTINGS, () => 0, this.now);
  }

  /** Opens a book in Amazon's reader, and leaves it after a minute at `progress`. */
  book(path, progress) {
    const book = { reader: 'kindle', path, title: 'A title', authors: ['An author'], readState: 0 };
    this.tell('opened', { reader: 'kindle', path, beforeStart: false });
    this.tell('described', { book: { ...book, progress: 1 } });
    this.read(MINUTE);
    this.tell('left', { reader: 'kindle' });
    this.tell('described', { book: { ...book, progress } });
    this.tell('settled', { path });
    for (const event of this.log.numberEvents(() => ({ run: 'r', seq: 1 })))
      this.tell('eventDone', { event });
  }
}
