import { expect, test } from 'vitest';
import { firmwareOf, modelOf } from '../../src/kindle/identity.ts';
import { meaningOf } from '../../src/kindle/meanings.ts';
import { bars, screen } from '../../src/kindle/payloads.ts';
import { render } from '../../src/kindle/rules.ts';
import { APPMGRD, POWERD } from '../../src/lipc/catalogue.ts';

test('a state of powerd that nobody has listed says nothing about the screen', () => {
  const states = ['active', 'active\n', 'screenSaver', 'readyToSuspend', 'suspended', 'hibernating', 7];
  expect(states.map(screen)).toEqual(['1', '1', '0', '0', '0', undefined, undefined]);
});

test('signal strength is its number of bars', () => {
  expect(['3/5', '0/5\n', 'NA', undefined].map(bars)).toEqual(['3', '0', undefined, undefined]);
});

test('an unknown reason is left out, and an app that leaves is read rather than guessed', () => {
  expect(meaningOf(POWERD, 'goingToScreenSaver', [99]).occurrence).toEqual({ event_type: 'screen_off' });
  expect(meaningOf(APPMGRD, 'appActivating', [0, 'com.lab126.booklet.reader']).value).toEqual([
    'APP',
    undefined,
  ]);
});

test.for([
  ['{0}', ['4/5\n'], '4/5'],
  ['{0}', [], 'cmConnected'],
  ['{0}', [''], 'None'],
  ['{1}-{0}-{2}', [1, '{0}'], '{0}-1-'],
  ['{"a":{0:json},"b":{1:json}}', ['"'], '{"a":"\\"","b":null}'],
])('the payload %j with %j is %j', ([payload, values, expected]) => {
  expect(render({ event: 'cmConnected', payload }, values)).toBe(expected);
});

test('model and firmware come from old and new serials, and are never guessed', () => {
  expect(['B024000000000000', 'G090G10000000000', 'G00ZZZ0000000000', ''].map(modelOf)).toEqual([
    ...['Kindle Paperwhite 1', 'Kindle Paperwhite 3', 'Kindle', 'Kindle'],
  ]);
  expect(['Kindle 5.16.2.1.1 (4097470002)', ''].map(firmwareOf)).toEqual(['5.16.2.1.1', undefined]);
});
