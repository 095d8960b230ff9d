import { expect, test } from 'vitest';
import { describeConfig } from '../../src/config/describe.ts';
import { parseConfig } from '../../src/config/parse.ts';

const configOf = (lines) =>
  parseConfig(Buffer.from(`[broker]\nurl = "broker.example"\n[reading]\n${lines}`), 'c');

test('the defaults name books, count five idle minutes and ignore nothing', () => {
  expect(configOf('').reading).toEqual({ details: true, highlights: false, idleMinutes: 5, ignore: [] });
});

test('what check prints is a config with the same meaning', () => {
  const config = configOf('idle_minutes = 0\nignore = " *.pdf"\ntime_zone = "Asia/Tokyo"');
  expect(config.reading).toMatchObject({ idleMinutes: 0, ignore: ['*.pdf'], timeZone: 'Asia/Tokyo' });
  expect(parseConfig(Buffer.from(describeConfig(config)), 'c').reading).toEqual(config.reading);
});

test.for([
  ['europe/berlin', 'Europe/Berlin'],
  ['America/New York', 'America/New_York'],
  ['Europe/Kyiv', 'Europe/Kyiv'],
  ['Asia/Kolkata', 'Asia/Kolkata'],
  ['America/Argentina/Buenos_Aires', 'America/Argentina/Buenos_Aires'],
  ['Etc/GMT+5', 'Etc/GMT+5'],
  ['Etc/UTC', 'UTC'],
])('the zone %s is %s', ([typed, name]) => {
  expect(configOf(`time_zone = "${typed}"`).reading.timeZone).toBe(name);
});

test.for([
  ['time_zone = "Europe/Berlim"', 'Use a name such as'],
  ['time_zone = "GMT+2"', 'Use a name such as'],
  ['time_zone = "../etc/passwd"', 'Use a name such as'],
  ['idle_minutes = -1', 'from 0 to 1440'],
  ['ignore = [1]', 'must be a list of texts'],
  ['ignore = ["/"]', 'empty pattern'],
  ['ignore = ["documents\\books"]', 'Write / between folders'],
  [`ignore = ["${'a'.repeat(201)}"]`, 'Shorten it'],
  [`ignore = [${'"a",'.repeat(101)}]`, 'more than 100'],
])('%s is refused with its line and a cure', ([line, cure]) => {
  expect(() => configOf(line)).toThrow(new RegExp(`4.*${cure}`));
});
