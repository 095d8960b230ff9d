import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Log, rotatingFile } from '../../src/common/log.ts';
import { scratch } from '../support/process.js';

test('a line is levelled, short and single', () => {
  const lines = [];
  const log = new Log((line) => lines.push(line));
  log.say('debug', 'hidden');
  log.say('warn', `two\nlines\x1b${'x'.repeat(10_000)}`);
  expect(lines).toEqual([expect.stringMatching(/^\S+Z warn two lines x{490}\n$/)]);
});

test('the log file and its one predecessor stay within 64 kB, and end with the newest line', () => {
  const folder = scratch();
  const log = new Log(rotatingFile(join(folder, 'log')));
  for (let line = 0; line < 2000; line++) log.say('info', `${'x'.repeat(100)} ${line}`);
  expect(readdirSync(folder)).toEqual(['log', 'log.1']);
  for (const name of ['log', 'log.1']) expect(statSync(join(folder, name)).size).toBeLessThanOrEqual(65_536);
  expect(readFileSync(join(folder, 'log'), 'utf8')).toMatch(/ 1999\n$/);
});

test('a log that cannot be written stops nothing', () => {
  const log = new Log(rotatingFile(join(scratch(), 'gone/log')));
  expect(() => log.say('error', 'lost')).not.toThrow();
});
