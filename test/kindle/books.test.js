import { expect, test } from 'vitest';
import { alertOf, messageText } from '../../src/kindle/alert.ts';
import { bookInHistory, isCover, namesOf, payloadsOf } from '../../src/kindle/books.ts';
import { coverJpeg, placeholderJpeg } from '../../src/simulator/covers.ts';

const HOME = 'app://com.lab126.KPPMainApp?view=KPP_HOME';
const READER = 'app://com.lab126.booklet.reader';
const ONE = '/mnt/us/documents/One.azw3';

test.for([
  [[HOME, 'file:///mnt/us/documents/A%20B%C3%A9.azw3', 'KPP_HOME', '', 0, 1], '/mnt/us/documents/A Bé.azw3'],
  [
    [`file://${ONE}`, `${READER}/mnt/us/documents/Book%20Two.azw3?readerHandlerId=0`],
    '/mnt/us/documents/Book Two.azw3',
  ],
  [[HOME, `${READER}?cdeType=EBOK&path=${encodeURIComponent(ONE)}&cdeKey=B0`], ONE],
  [[HOME, 'file:///mnt/us/100% sure.pdf?page=2'], '/mnt/us/100% sure.pdf'],
  [[`${READER}${ONE}`, HOME, '', '', 1, 0], null],
  [[`file://${ONE}`, 'file:///mnt/us/documents/kindle-mqtt-status.sh'], null],
  [[HOME, 'file:///mnt/us/documents/KUAL.AZW2'], null],
  [[HOME, `app://com.lab126.audible${ONE}`], null],
  [[`file://${ONE}`, READER], undefined],
  [[`file://${ONE}`, ''], undefined],
  [[1, 'reader', `file://${ONE}`], ONE],
  [[], undefined],
])('historyChange %j leads to %j', ([params, path]) => {
  expect(bookInHistory(params)).toBe(path);
});

test.for([
  ['Moby Dick_B000FC1PJI.kfx', 'Moby Dick'],
  ['Emma-asin_B008476HBM-type_EBOK-v_0.azw', 'Emma'],
  ['Notes_0123456789ABCDEF0123456789ABCDEF.azw3', 'Notes'],
  ['Dr. Who 2.0.epub', 'Dr. Who 2.0'],
  ['War and Peace.fb2.zip', 'War and Peace'],
  ['THE BOOKKEEPER.pdf', 'THE BOOKKEEPER'],
  ['B000FC1PJI.azw', 'B000FC1PJI'],
  ['.epub', '.epub'],
])('with no metadata, %s is called %s', ([file, title]) => {
  expect(namesOf({ path: `/mnt/us/${file}`, authors: [] }).title).toBe(title);
});

test('what is unknown is None in its topic, and left out of BOOK_INFO', () => {
  expect(payloadsOf({ reader: 'kindle', path: ONE, authors: [] })).toEqual({
    ...{ BOOK_FILE: 'One.azw3', BOOK_TITLE: 'One', BOOK_AUTHOR: 'None', BOOK_PROGRESS: 'None' },
    BOOK_INFO: '{"title":"One","file":"One.azw3","reader":"kindle"}',
  });
  const progressOf = (progress) => payloadsOf({ path: ONE, authors: [], progress }).BOOK_PROGRESS;
  expect([0, 1, 12.3456, 99.99].map(progressOf)).toEqual(['0', '1', '12.3', '100']);
});

test('a placeholder is no cover, nor is what is no JPEG', () => {
  expect([coverJpeg(1), placeholderJpeg(), Buffer.alloc(5000), Buffer.alloc(0)].map(isCover)).toEqual([
    ...[true, false, false, false],
  ]);
});

test('a message stays text in JSON, HTML and the formatter, and is cut to its limit', () => {
  const body = (payload) =>
    JSON.parse(alertOf(messageText(Buffer.from(payload)))).clientParams.customStrings[1].replaceStr;
  expect(body('"}],"x":<img src=a> & {0} \\\0\uffff\nSo')).toBe('")],"x":‹img src=a› ＆ (0) \\  \nSo');
  expect(body([0x61, 0xff, 0x62])).toBe('a\ufffdb');
  expect(body('😀'.repeat(2000))).toBe(`${'😀'.repeat(499)}…`);
});
