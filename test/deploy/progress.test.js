import { expect, test } from 'vitest';
import { ProgressBar } from '../../src/deploy/progress.ts';

function drawn(isTTY) {
  const writes = [];
  const bar = new ProgressBar({ isTTY, write: (text) => writes.push(text) });
  for (let step = 0; step <= 1000; step++) bar.update(step / 1000);
  bar.endLine();
  bar.endLine();
  return writes.join('');
}

test('on a terminal the bar redraws one line', () => {
  expect(drawn(true)).toMatch(/^(\rCopying \[[# ]{30}\] \d+%){101}\n$/);
});

test('in a log it takes five lines', () => {
  expect(drawn(false).match(/\d+%\n/g)).toEqual(['0%\n', '25%\n', '50%\n', '75%\n', '100%\n']);
});
