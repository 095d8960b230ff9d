// Time read per local date, and the streak.
import type { TimeZone } from '../common/time-zone.js';

export const DAY_MS = 24 * 3600_000;
export const MAX_DAYS = 62;
/** A day with this much reading keeps the streak going. */
const STREAK_DAY_MS = 60_000;

export interface Streak {
  length: number;
  lastDay?: string;
}

export interface Days {
  /** Milliseconds by local date, for the last MAX_DAYS dates that have any. */
  ms: Record<string, number>;
  /** The streak as it stood at the end of the dates that are no longer kept. */
  earlierStreak: Streak;
}

/** As in 2026-03-02. */
export function dateOf(unixMs: number, zone: TimeZone): string {
  return new Date(unixMs + zone(unixMs)).toISOString().slice(0, 10);
}

function daysAfter(date: string, count: number): string {
  return dateOf(Date.parse(date) + count * DAY_MS, () => 0);
}

function oldestFirst({ ms }: Days): [date: string, ms: number][] {
  return Object.entries(ms).sort(([a], [b]) => Date.parse(a) - Date.parse(b));
}

function extended(streak: Streak, [date, ms]: [string, number]): Streak {
  if (ms < STREAK_DAY_MS) return streak;
  return { length: streak.lastDay === daysAfter(date, -1) ? streak.length + 1 : 1, lastDay: date };
}

export function addToDay(days: Days, date: string, ms: number): void {
  const isNew = days.ms[date] === undefined;
  days.ms[date] = (days.ms[date] ?? 0) + ms;
  if (!isNew) return;
  for (const day of oldestFirst(days).slice(0, -MAX_DAYS)) {
    days.earlierStreak = extended(days.earlierStreak, day);
    delete days.ms[day[0]];
  }
}

export function removeDaysAfter(days: Days, lastDate: string): void {
  for (const date of Object.keys(days.ms)) if (date > lastDate) delete days.ms[date];
}

export function streakOf(days: Days): Streak {
  return oldestFirst(days).reduce(extended, days.earlierStreak);
}

/** Whole seconds by date, for the MAX_DAYS days up to `today`. Travel to the west can leave a date after it. */
export function recentSeconds(days: Days, today: string | undefined): Record<string, number> {
  const first = today ? daysAfter(today, 1 - MAX_DAYS) : '';
  const recent = oldestFirst(days).filter(([date, ms]) => date >= first && ms >= 1000);
  return Object.fromEntries(recent.map(([date, ms]) => [date, Math.floor(ms / 1000)]));
}
