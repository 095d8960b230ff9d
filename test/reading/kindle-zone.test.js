import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { namedZone } from '../../src/common/time-zone.ts';
import { readKindleZone } from '../../src/reading/kindle-zone.ts';
import { scratch } from '../support/process.js';

const HOUR = 3_600_000;
const SPRING = Date.UTC(2030, 2, 31, 1);
const AUTUMN = Date.UTC(2030, 9, 27, 1);

/** One header and its data, as RFC 8536 lays them out. Each change is a time and an index into `hours`. */
function block(version, timeBytes, hours, changes) {
  const number = (value, bytes) =>
    Buffer.from(
      BigInt.asUintN(bytes * 8, BigInt(value))
        .toString(16)
        .padStart(bytes * 2, '0'),
      'hex',
    );
  return Buffer.concat([
    Buffer.from(`TZif${version}`.padEnd(20, '\0')),
    ...[hours.length, hours.length, 1, changes.length, hours.length, 4].map((count) => number(count, 4)),
    ...changes.map(([at]) => number(at / 1000, timeBytes)),
    Buffer.from(changes.map(([, index]) => index)),
    ...hours.flatMap((offset) => [number(offset * 3600, 4), Buffer.alloc(2)]),
    Buffer.from('ODD\0'),
    Buffer.alloc(timeBytes + 4 + 2 * hours.length),
  ]);
}

const version1 = (hours, changes) => block('\0', 4, hours, changes);
const version2 = (hours, changes, rule) =>
  Buffer.concat([block('2', 4, [9], [[0, 0]]), block('2', 8, hours, changes), Buffer.from(`\n${rule}\n`)]);

function zoneOf(bytes, path = 'etc/localtime') {
  const root = scratch();
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), bytes);
  return readKindleZone(root);
}

test.for([
  [
    'version 1',
    version1(
      [-3.5, 2, 1],
      [
        [SPRING, 1],
        [AUTUMN, 2],
      ],
    ),
  ],
  [
    'version 2 with no closing rule',
    version2(
      [-3.5, 2, 1],
      [
        [SPRING, 1],
        [AUTUMN, 2],
      ],
      '',
    ),
  ],
  [
    'version 2 with a fixed one',
    version2(
      [-3.5, 2, 1],
      [
        [SPRING, 1],
        [AUTUMN, 2],
      ],
      'CET-1',
    ),
  ],
])('a file of %s follows its listed changes, and keeps the last', ([, bytes]) => {
  const times = [SPRING - 1, SPRING, AUTUMN - 1, AUTUMN, AUTUMN + 6000 * HOUR];
  expect(times.map(zoneOf(bytes, 'var/local/system/tz'))).toEqual(
    [-3.5, 2, 2, 1, 1].map((hours) => hours * HOUR),
  );
});

test.for([
  ['Europe/Berlin', 'CET-1CEST,M3.5.0,M10.5.0/3'],
  ['America/St_Johns', 'NST3:30NDT,M3.2.0,M11.1.0'],
  ['Australia/Lord_Howe', '<+1030>-10:30<+11>-11,M10.1.0,M4.1.0'],
  ['Asia/Jerusalem', 'IST-2IDT,M3.4.4/26,M10.5.0'],
  ['America/Nuuk', '<-02>2<-01>,M3.5.0/-1,M10.5.0/0'],
])("the closing rule of %s gives what Node's own zone data gives", ([name, rule]) => {
  const ours = zoneOf(
    version2(
      [0, 5],
      [
        [Date.UTC(2000, 0), 0],
        [Date.UTC(2001, 0), 1],
      ],
      rule,
    ),
  );
  const nodes = namedZone(name);
  const wrong = [];
  for (let at = Date.UTC(2029, 0); at < Date.UTC(2032, 0); at += HOUR / 2)
    if (ours(at) !== nodes(at)) wrong.push(at);
  expect([wrong, ours(Date.UTC(2000, 6))]).toEqual([[], 0]);
});

test('a closing rule takes over after the last listed change, and its offset may have seconds', () => {
  const zone = zoneOf(version2([0, 5], [[SPRING, 1]], 'ODD-1:02:03SUM,M3.5.0,M10.5.0'));
  expect([zone(SPRING - 1), zone(AUTUMN + 100 * HOUR)]).toEqual([0, 3_723_000]);
});

test.for([
  ['empty', Buffer.alloc(0)],
  ['of another kind', Buffer.concat([Buffer.from('ABCD'), version1([3], []).subarray(4)])],
  ['cut short', version2([3], [[SPRING, 0]], '').subarray(0, 110)],
])('a file that is %s means UTC', ([, bytes]) => {
  expect(zoneOf(bytes)(SPRING)).toBe(0);
});
