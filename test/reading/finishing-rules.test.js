// The edges of the rules for a finished book, on one book's history alone.
import { expect, test } from 'vitest';
import { ReadState } from '../../src/kindle/books.ts';
import { observe, observeClosing } from '../../src/reading/finishing.ts';

const { Unset, MarkedRead, EndReached, Read } = ReadState;

/** Each step is the seconds read, and then a percent or all that the reader says. Gives a 1 for each that finishes. */
function finishes(steps, history = { id: 'a', ms: 0 }) {
  const results = steps.map(([seconds, said]) => {
    history.ms += seconds * 1000;
    const book = {
      reader: 'kindle',
      readState: Unset,
      ...(typeof said === 'number' ? { progress: said } : said),
    };
    return observe(history, book, false);
  });
  return results.map(Number).join('');
}

/** Reads steps such as "0s 40%, 100s 45%". */
const steps = (text) => text.split(', ').map((step) => step.split(' ').map(Number.parseFloat));

test.for([
  ['the pace is that of the part that was watched', '0s 40%, 1000s 50%, 979s 99%', '000'],
  ['five times that pace is still reading', '0s 40%, 1000s 50%, 980s 99%', '001'],
  ['five percent are enough to know the pace', '0s 40%, 500s 45%, 1000s 99%', '000'],
  ['less says nothing of the pace', '0s 40%, 500s 44%, 55s 99%', '001'],
  ['the pace of a second pass leaves the first out', '0s 0%, 1000s 99%, 0s 0%, 500s 50%, 98s 99%', '01001'],
  ['the time of a second pass leaves the first out', '0s 0%, 1000s 100%, 0s 0%, 199s 100%', '0100'],
  ['a second pass needs a fifth of the time', '0s 0%, 1000s 100%, 0s 0%, 200s 100%', '0101'],
  ['a pass that was too short starts no further one', '0s 0%, 1000s 100%, 0s 0%, 9s 100%, 900s 99%', '01000'],
  ['a second pass starts at 33 % or less', '0s 0%, 100s 100%, 0s 33%, 900s 100%', '0101'],
  ['it does not start further on', '0s 0%, 100s 100%, 0s 33.1%, 900s 100%', '0100'],
  ['a book first seen at 98.5 % was finished earlier', '0s 98.5%, 900s 100%', '00'],
  ['one first seen just before that was not', '0s 98.4%, 900s 100%', '01'],
])('%s: %s gives %s', ([, text, expected]) => {
  expect(finishes(steps(text))).toBe(expected);
});

test.for([
  [Unset, '01'],
  [3, '01'],
  [EndReached, '00'],
  [Read, '00'],
])('a mark as read that follows the read state %d gives %s', ([readState, expected]) => {
  const at = (state) => [60, { progress: 20, readState: state }];
  expect(finishes([at(readState), at(MarkedRead)])).toBe(expected);
});

test('a mark as read finishes nothing if only KOReader has shown the book before', () => {
  const inKoreader = { reader: 'koreader', progress: 50, readState: undefined };
  expect(
    finishes([
      [0, inKoreader],
      [60, { progress: 50, readState: MarkedRead }],
    ]),
  ).toBe('00');
});

test('a book that is marked as read in its first third starts no second pass by being read on', () => {
  const at = (progress, readState) => [600, { progress, readState }];
  expect(finishes([at(33, Unset), at(33, MarkedRead), at(32, MarkedRead), at(100, MarkedRead)])).toBe('0100');
});

test.for([
  [33, '01'],
  [34, '00'],
])(
  'a book that is first seen at %d percent with its end reached gives %s when it is read through',
  ([progress, expected]) => {
    const at = (percent) => [600, { progress: percent, readState: EndReached }];
    expect(finishes([at(progress), at(100)])).toBe(expected);
  },
);

test('a book that only release 0.2.0 has seen finished can be read again', () => {
  const history = { id: 'a', ms: 0, finished: true, lastPassMs: 0 };
  expect(finishes(steps('0s 5%, 600s 100%'), history)).toBe('01');
});

test('a look-up that gives no data changes nothing', () => {
  const history = { id: 'a', ms: 0 };
  const noData = [60, { readState: undefined }];
  finishes([noData], history);
  expect(history).toEqual({ id: 'a', ms: 60_000 });
  finishes([[0, 40], noData], history);
  expect(history.percent).toBe(40);
});

test.for([
  [{ page: 2000, pages: 2000, progress: 99.9 }, true],
  [{ page: 1999, pages: 2000, progress: 100 }, false],
  [{ page: 7, progress: 100 }, true],
  [{ pages: 7, progress: 100 }, true],
  [{ progress: 99.9 }, false],
  [{ reader: 'kindle', progress: 100 }, false],
])('closing a book at %j finishes it: %j', ([place, expected]) => {
  const history = { id: 'a', ms: 0 };
  observe(history, { reader: 'koreader', progress: 50 }, false);
  expect(observeClosing(history, { reader: 'koreader', ...place })).toBe(expected);
});

test('a book that is at its end when a log that fell behind sees it again does not finish a second time', () => {
  const history = { id: 'a', ms: 0, place: { percent: 30, ms: 0 } };
  expect(finishes(steps('0s 98.5%, 600s 100%'), history)).toBe('00');
});
