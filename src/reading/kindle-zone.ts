// The Kindle's own time zone. Its file has no name that Date could follow past a change of summer time, so it is read here.
import { readIfPresent } from '../common/files.js';
import type { TimeZone } from '../common/time-zone.js';

const ZONE_FILES = ['/etc/localtime', '/var/local/system/tz'];
const HEADER_BYTES = 44;
const HOUR_MS = 3600_000;
const NAME = '(?:<[^>]*>|[A-Za-z]+)';
const TIME = String.raw`([+-]?\d+(?::\d+)*)`;
const CHANGE = String.raw`,M(\d+\.\d\.\d)(?:/${TIME})?`;
/** As in CET-1CEST,M3.5.0,M10.5.0/3. */
const YEARLY_RULE = new RegExp(`\n${NAME}${TIME}${NAME}${TIME}?${CHANGE}${CHANGE}\n$`);

function msOf(time: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = time.split(':').map((part) => Math.abs(Number(part)));
  return (time.startsWith('-') ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}

/** The local time of a change. `day` is "month.week.weekday", where week 5 is the last one. */
function changeIn(year: number, day: string, time: string = '2'): number {
  const [month = 1, week = 1, weekday = 0] = day.split('.').map(Number);
  const first = 1 + ((7 + weekday - new Date(Date.UTC(year, month - 1, 1)).getUTCDay()) % 7);
  const date = first + 7 * (week - 1);
  const daysInMonth = new Date(Date.UTC(year, month, 0)).getUTCDate();
  return Date.UTC(year, month - 1, date > daysInMonth ? date - 7 : date) + msOf(time);
}

/** The rule at the file's end, for all times after its last listed change. */
function yearlyRuleOf(text: string): TimeZone | undefined {
  const [, winter, summer, startDay, startTime, endDay, endTime] = YEARLY_RULE.exec(text) ?? [];
  if (!winter || !startDay || !endDay) return undefined;
  const winterMs = -msOf(winter);
  const summerMs = summer ? -msOf(summer) : winterMs + HOUR_MS;
  return (unixMs) => {
    const year = new Date(unixMs).getUTCFullYear();
    const start = changeIn(year, startDay, startTime) - winterMs;
    const end = changeIn(year, endDay, endTime) - summerMs;
    const isSummer = start < end ? unixMs >= start && unixMs < end : unixMs >= start || unixMs < end;
    return isSummer ? summerMs : winterMs;
  };
}

/** Reads a TZif file (RFC 8536), given as Latin-1 text. Throws a RangeError if it is cut short. */
function parseZone(text: string): TimeZone {
  const bytes = Buffer.from(text, 'latin1');
  const block = (
    start: number,
    timeBytes: number,
  ): { times: number; kinds: number; offsets: number; count: number; end: number } => {
    const [universal = 0, standard = 0, leaps = 0, count = 0, types = 0, letters = 0] = [
      20, 24, 28, 32, 36, 40,
    ].map((at) => bytes.readUInt32BE(start + at));
    const times = start + HEADER_BYTES;
    const offsets = times + count * (timeBytes + 1);
    const end = offsets + types * 6 + letters + leaps * (timeBytes + 4) + standard + universal;
    return { times, kinds: times + count * timeBytes, offsets, count, end };
  };
  // From version 2 on, the data comes a second time, with 64-bit times.
  const isWide = bytes[4] !== 0;
  const { times, kinds, offsets, count } = isWide ? block(block(0, 4).end, 8) : block(0, 4);
  const offsetOf = (kind: number): number => bytes.readInt32BE(offsets + kind * 6) * 1000;
  const first = offsetOf(0);
  const changes = Array.from({ length: count }, (_, index) => ({
    at:
      1000 *
      (isWide ? Number(bytes.readBigInt64BE(times + index * 8)) : bytes.readInt32BE(times + index * 4)),
    offset: offsetOf(bytes.readUInt8(kinds + index)),
  }));
  const rule = yearlyRuleOf(text);
  return (unixMs) => {
    const change = changes.findLast(({ at }) => at <= unixMs);
    return rule && change === changes.at(-1) ? rule(unixMs) : (change?.offset ?? first);
  };
}

/** The zone as its file has it now. A Kindle with no such file, or a damaged one, keeps UTC. `root` is '' on a Kindle. */
export function readKindleZone(root: string): TimeZone {
  for (const path of ZONE_FILES) {
    const text = readIfPresent(root + path);
    try {
      if (text.startsWith('TZif')) return parseZone(text);
    } catch {
      // The other file may be whole.
    }
  }
  return () => 0;
}
