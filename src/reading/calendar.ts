// Files reading time and finished books under their local dates, once the clock can be believed.
import type { TimeZone } from '../common/time-zone.js';
import { addToDay, dateOf, removeDaysAfter } from './days.js';
import { type LogState, MAX_UNDATED_QUARTERS } from './log-state.js';
import { readClock, resumeClock } from './wall-clock.js';

/** Midnight falls on a quarter of an hour in every zone. */
const QUARTER_MS = 15 * 60_000;

/** Call it at a start, before the first `followClock`. What can no longer get its date stays in the totals only. */
export function resumeCalendar(state: LogState, unixMs: number): void {
  if (resumeClock(state.clock, unixMs)) return;
  state.undated = [];
  for (const book of state.finished) book.doubtedTime = undefined;
}

/** Takes a reading of the wall clock, `passedMs` after the last one. Gives whether any date has changed. */
export function followClock(state: LogState, unixMs: number, passedMs: number, zone: TimeZone): boolean {
  const wasDoubted = state.clock.doubt !== undefined;
  const { correctionMs, wasAhead } = readClock(state.clock, unixMs, passedMs);
  if (!wasDoubted) return false;
  const believed = state.clock.doubt === undefined;
  if (wasAhead) removeDaysAfter(state.days, dateOf(unixMs, zone));

  for (const quarter of state.undated) quarter[0] += correctionMs;
  if (believed) for (const [at, ms] of state.undated.splice(0)) addToDay(state.days, dateOf(at, zone), ms);
  for (const book of state.finished) {
    if (book.doubtedTime === undefined) continue;
    const at = book.doubtedTime + correctionMs;
    Object.assign(book, believed ? { date: dateOf(at, zone), doubtedTime: undefined } : { doubtedTime: at });
  }
  return believed;
}

/** Files the `ms` of reading that ended at the wall clock's `endedAt`. */
export function fileTime(state: LogState, endedAt: number, ms: number, zone: TimeZone): void {
  const { undated } = state;
  for (let from = endedAt - ms; from < endedAt; ) {
    const quarter = Math.floor(from / QUARTER_MS);
    const to = Math.min(endedAt, (quarter + 1) * QUARTER_MS);
    const last = undated.at(-1);
    if (!state.clock.doubt) addToDay(state.days, dateOf(from, zone), to - from);
    else if (last && Math.floor(last[0] / QUARTER_MS) === quarter) last[1] += to - from;
    else undated.push([from, to - from]);
    from = to;
  }
  undated.splice(0, undated.length - MAX_UNDATED_QUARTERS);
}
