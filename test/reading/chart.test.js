import { expect, test } from 'vitest';
import { chartOf } from '../../src/reading/chart.ts';

/** What a person sees: the texts, and each bar's place among the 28 days with the minutes that the scale gives it. */
function look(svg) {
  const texts = Array.from(svg.matchAll(/<text x="(\d+)" y="(\d+)"[^>]*>([^<]*)</g), ([, x, y, text]) => ({
    x: Number(x),
    y: Number(y),
    text,
  }));
  const [title, period, total] = texts.map(({ text }) => text);
  const scale = texts.slice(3, 7);
  const lines = Array.from(svg.matchAll(/"M52 (\d+)h392"/g), ([, y]) => Number(y));
  expect(scale.map(({ y }) => y - 5)).toEqual(lines);
  const bars = Array.from(svg.matchAll(/<rect x="(\d+)" y="(\d+)" width="10" height="(\d+)"/g), (match) => {
    const [, x, y, height] = match.map(Number);
    expect(y + height).toBe(lines[0]);
    return [(x - 54) / 14, Math.round((height / (lines[0] - lines[3])) * Number(scale[3].text))];
  });
  const dates = texts.slice(7).map(({ x, text }) => [(x - 59) / 14, text]);
  return { title, period, total, scale: scale.map(({ text }) => Number(text)), dates, bars };
}

test('each day of the four weeks gets a bar over its date, and other days get none', () => {
  const days = {
    '2026-02-02': 9000,
    '2026-02-03': 600,
    '2026-02-28': 3600,
    '2026-03-02': 1800,
    '2026-03-03': 9000,
  };
  expect(look(chartOf(days, '2026-03-02'))).toEqual({
    title: 'Minutes read per day',
    period: '3 Feb – 2 Mar 2026',
    total: '1 h 40 min in all',
    scale: [0, 20, 40, 60],
    dates: [
      [6, '9 Feb'],
      [13, '16 Feb'],
      [20, '23 Feb'],
      [27, '2 Mar'],
    ],
    bars: [
      [0, 10],
      [25, 60],
      [27, 30],
    ],
  });
});

test.for([
  ['2027-01-09', '13 Dec 2026 – 9 Jan 2027'],
  ['2028-03-01', '3 Feb – 1 Mar 2028'],
  ['2026-04-27', '31 Mar – 27 Apr 2026'],
  ['2026-06-01', '5 May – 1 Jun 2026'],
  ['2026-08-01', '5 Jul – 1 Aug 2026'],
  ['2026-10-27', '30 Sep – 27 Oct 2026'],
  ['2026-11-28', '1 Nov – 28 Nov 2026'],
])('the four weeks up to %s are %s', ([lastDate, period]) => {
  expect(look(chartOf({}, lastDate)).period).toBe(period);
});

test.for([
  [0, 'No reading', 15],
  [-60, 'No reading', 15],
  [Number.NaN, 'No reading', 15],
  [59, 'Under 1 min in all', 15],
  [60, '1 min in all', 15],
  [900, '15 min in all', 15],
  [901, '15 min in all', 30],
  [3590, '1 h 0 min in all', 60],
  [14 * 3600, '14 h 0 min in all', 900],
  [25 * 3600, '24 h 0 min in all', 1440],
])('a day of %d seconds reads "%s", on a scale up to %d', ([seconds, total, top]) => {
  const seen = look(chartOf({ '2026-03-02': seconds }, '2026-03-02'));
  expect([seen.total, seen.scale[3], seen.bars.length]).toEqual([total, top, seconds > 0 ? 1 : 0]);
});

test('one minute can be seen beside a day of 14 hours', () => {
  expect(chartOf({ '2026-03-01': 60, '2026-03-02': 14 * 3600 }, '2026-03-02')).toContain('height="2"');
});

test('a full chart is a small, well-formed picture with a background of its own', () => {
  const dates = Array.from({ length: 28 }, (_, day) => `2026-02-${String(day + 1).padStart(2, '0')}`);
  const svg = chartOf(Object.fromEntries(dates.map((date) => [date, 50_000])), '2026-02-28');
  expect(Buffer.byteLength(svg)).toBeLessThan(3000);
  expect(svg).toMatch(/^<svg xmlns="http:\/\/www.w3.org\/2000\/svg" width="480" height="270" viewBox/);
  expect(svg).toContain('<title>Minutes read per day, 1 Feb – 28 Feb 2026</title><path d="M0 0h480v270H0z"');
  for (const [, color] of svg.matchAll(/(?:fill|stroke)="(.*?)"/g)) expect(color).toMatch(/^#[\da-f]{3,6}$/);
  // Removing complete elements, from the inside out, must leave nothing.
  const complete = /<\w+(?: [\w-]+="[^"]+")*\/>|<(text|title)(?: [\w-]+="[^"]+")*>[^<]+<\/\1>/g;
  expect(svg.replace(complete, '')).toMatch(/^<svg(?: [\w-]+="[^"]+")+><g fill="#\w+"><\/g><\/svg>$/);
});

test('the labels lie beside the plot and inside the picture, and each date is centered under its tick', () => {
  const svg = chartOf({ '2026-03-02': 600 }, '2026-03-02');
  const placeOf = (label) => {
    const [, x, y, anchor] = new RegExp(`x="(\\d+)" y="(\\d+)" text-anchor="(\\w+)">${label}<`).exec(svg);
    return { x: Number(x), y: Number(y), anchor };
  };
  const [total, minutes, date] = ['10 min in all', '15', '2 Mar'].map(placeOf);
  expect([total.anchor, minutes.anchor, date.anchor]).toEqual(['end', 'end', 'middle']);
  expect(total.x).toBeLessThan(480);
  expect(minutes.x).toBeLessThan(52);
  expect(date.y).toBeGreaterThan(236);
  expect(svg).toContain(`<path d="M${date.x} 236v6"`);
});
