import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checksum, sha256 } from '../../src/common/hashes.ts';

test("sha256 agrees with OpenSSL's, for every length around a block and for any text", () => {
  const agrees = (text) => void expect(sha256(text)).toBe(createHash('sha256').update(text).digest('hex'));
  for (let length = 0; length < 200; length++) agrees('x'.repeat(length));
  fc.assert(fc.property(fc.string({ unit: 'binary', maxLength: 300, size: 'max' }), agrees), { seed: 1 });
});

test('the checksum of stored files does not change', () => {
  expect(checksum(Buffer.from('kindle-mqtt'))).toBe('d47ae963');
});

test('the checksum notices each flipped bit, and added zeros', () => {
  const bytes = Buffer.from('{"seconds":12345,"title":"Émile"}');
  const sums = [checksum(Buffer.concat([bytes, Buffer.alloc(1)]))];
  for (let bit = 0; bit < 8 * bytes.length; bit++)
    sums.push(checksum(bytes.map((byte, index) => (index === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte))));
  expect(sums).not.toContain(checksum(bytes));
});
