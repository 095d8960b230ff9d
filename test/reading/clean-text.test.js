import { expect, test } from 'vitest';
import { cleanLine, cleanText } from '../../src/reading/clean-text.ts';

test('a text keeps its line breaks, and a line has spaces in their place', () => {
  expect([cleanText(' a\nb\tc '), cleanLine(' a\nb\tc ')]).toEqual(['a\nb c', 'a b c']);
});
