import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import YAML from 'yaml';
import { EVENT_TYPES } from '../../src/kindle/topics.ts';
import { ROOT } from '../support/process.js';

test('the event blueprint offers every type of event, and uses each of its inputs', () => {
  const used = new Set();
  const customTags = [{ tag: '!input', resolve: (name) => used.add(name) && name }];
  const text = readFileSync(join(ROOT, 'docs/blueprints/kindle-event.yaml'), 'utf8');
  const { input } = YAML.parse(text, { customTags }).blueprint;
  const offered = input.event_types.selector.select.options.map(({ value }) => value);
  expect(offered.sort()).toEqual([...EVENT_TYPES].sort());
  expect([...used].sort()).toEqual(Object.keys(input).sort());
});
