// Decides whether the Kindle's wall clock can be believed. After a forced restart it can be years off, until Wi-Fi returns.
import { DAY_MS } from './days.js';

/** No right clock is earlier than this. */
const EARLIEST = Date.UTC(2026, 0, 1);
/** How far the clock may differ from what the time that has passed leads us to expect. */
const MAX_BEHIND_MS = DAY_MS;
const MAX_AHEAD_MS = 31 * DAY_MS;
/** What may have passed besides: while the daemon did not run, and before its very first start. */
const MAX_STOPPED_MS = 366 * DAY_MS;
const MAX_BEFORE_FIRST_START_MS = 15 * 366 * DAY_MS;
/** A doubted clock that runs on for this long is believed after all, since our expectation may be the wrong one. */
const MAX_DOUBT_MS = 14 * DAY_MS;

export interface WallClock {
  /** Milliseconds on a scale of the log's own, which never jumps. It includes sleep, and stops of a known length. */
  elapsedMs: number;
  /** The Unix time at which that scale began, by the last clock that was believed. */
  origin?: number;
  /** The same by a clock that is doubted, and the point on the scale at which the doubt began. */
  doubt?: { origin: number; since: number };
  /** The daemon has been stopped for an unknown time since the clock was last believed. */
  stopped?: boolean;
}

/** What a look at the clock has changed. */
export interface Verdict {
  /** The doubted clock has been set: add this to the times that it gave before. */
  correctionMs: number;
  /** The clock that was believed until now has proved to be ahead. */
  wasAhead?: boolean;
}

function isPlausible(clock: WallClock, unixMs: number): boolean {
  if (!(unixMs >= EARLIEST)) return false;
  if (clock.origin === undefined) return unixMs <= EARLIEST + MAX_BEFORE_FIRST_START_MS;
  const aheadMs = unixMs - clock.elapsedMs - clock.origin;
  return aheadMs >= -MAX_BEHIND_MS && aheadMs <= MAX_AHEAD_MS + (clock.stopped ? MAX_STOPPED_MS : 0);
}

/** Takes a reading of the wall clock, `passedMs` after the last one. */
export function readClock(clock: WallClock, unixMs: number, passedMs: number): Verdict {
  clock.elapsedMs += passedMs;
  const { doubt, elapsedMs } = clock;
  const origin = unixMs - elapsedMs;
  const plausible = isPlausible(clock, unixMs);
  const runsOn = doubt && !plausible && Math.abs(origin - doubt.origin) <= MAX_AHEAD_MS;
  const since = runsOn ? doubt.since : elapsedMs;
  const correctionMs = doubt && !runsOn ? origin - doubt.origin : 0;
  if (!plausible && (unixMs < EARLIEST || elapsedMs - since < MAX_DOUBT_MS)) {
    clock.doubt = { origin, since };
    return { correctionMs };
  }
  const aheadMs = origin - (clock.origin ?? origin);
  if (clock.stopped) clock.elapsedMs += Math.max(0, aheadMs);
  Object.assign(clock, { origin: unixMs - clock.elapsedMs, doubt: undefined, stopped: undefined });
  return { correctionMs, wasAhead: !plausible && aheadMs < 0 };
}

/** Call it at a start. Gives whether the times from a doubted clock can still be put right later. */
export function resumeClock(clock: WallClock, unixMs: number): boolean {
  clock.stopped = true;
  const stoppedMs = unixMs - clock.elapsedMs - (clock.doubt?.origin ?? Infinity);
  const ranOn = stoppedMs >= 0 && stoppedMs <= MAX_AHEAD_MS && !isPlausible(clock, unixMs);
  if (!ranOn) clock.doubt = undefined;
  return ranOn;
}

/** The best guess of the present Unix time, if the clock has ever been believed. */
export function bestTime({ origin, elapsedMs }: WallClock): number | undefined {
  return origin === undefined ? undefined : origin + elapsedMs;
}
