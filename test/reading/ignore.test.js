import { expect, test } from 'vitest';
import { isIgnored } from '../../src/reading/ignore.ts';

const PATH = '/mnt/us/documents/Wallabag/2026/Café (1) [x].PDF';

test.for([
  ...[
    'wallabag/',
    'wallabag',
    'WALLABAG/2026/',
    '*.pdf',
    'caf? (1) [x].pdf',
    'cafe\u0301*',
    '*',
    '2026/*.pdf',
  ],
  ...['/documents/wallabag/', '/mnt/us/documents/', 'E:\\documents\\Wallabag\\', '/Volumes/Kindle/documents'],
  ...['documents/**/*.pdf', '**/2026/', 'wallabag/**', '2026/**/c*', 'c*1*x*f', 'wallabag*/'],
])('%s covers the file', (pattern) => {
  expect(isIgnored(PATH, ['other', pattern])).toBe(true);
});

test.for([
  ...[
    'walla/',
    'bag/',
    '*.pd',
    '*.pdf/',
    'pdf',
    '/wallabag/',
    'wallabag/*.pdf',
    '2026/wallabag/',
    'caf?? (1)*',
  ],
  ...[
    '.*',
    'café (1) x.pdf',
    '2026/**/wallabag',
    'absent/**/*.pdf',
    'x*',
    '*.pdf/*',
    '?*.pdf?',
    'x/E:/documents',
  ],
])('%s does not', (pattern) => {
  expect(isIgnored(PATH, [pattern])).toBe(false);
});

test('a pattern from the top of the drive covers nothing outside the drive', () => {
  expect(isIgnored('/var/tmp/documents/a.pdf', ['/documents/'])).toBe(false);
});

test('many stars on a long name come to an end', () => {
  expect(isIgnored(`/${'a'.repeat(255)}`, [`${'*a'.repeat(99)}b`])).toBe(false);
});

test('the text on both sides of a star must not overlap', () => {
  expect(['/aba', '/abba'].map((path) => isIgnored(path, ['ab*ba']))).toEqual([false, true]);
});

test("a folder's name is taken for a drive only at the start of a pattern", () => {
  expect(isIgnored('/mnt/us/notes:/a.pdf', ['notes:/'])).toBe(true);
});
