import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encode } from '../../src/mqtt/encode.ts';
import { BOUNDARIES, clientPacket, judgeEncode, SEEDED } from './arbitraries.js';

const LARGEST = 268_435_455;
const publish = (fields) => ({ type: 'publish', topic: 't', payload: '', ...fields });
const connect = (fields) => ({ type: 'connect', clientId: 'c', keepAliveSeconds: 60, ...fields });
const subscribe = (...filters) => ({ type: 'subscribe', id: 1, filters });

test('any run of packets has the bytes that mqtt-packet gives it', () => {
  fc.assert(
    fc.property(fc.array(clientPacket, { maxLength: 5 }), (packets) => {
      expect(encode(packets).toString('hex')).toBe(Buffer.concat(packets.map(judgeEncode)).toString('hex'));
    }),
    SEEDED,
  );
});

test.each(BOUNDARIES)('so has a PUBLISH whose remaining length is at or near %i', (boundary) => {
  for (const length of [boundary - 1, boundary, boundary + 1]) {
    for (const id of [undefined, 0x1234]) {
      const packet = publish({ id, payload: Buffer.alloc(length - (id ? 5 : 3), 'payload') });
      expect(encode([packet]).equals(judgeEncode(packet)), `length ${length}, id ${id}`).toBe(true);
    }
  }
});

test('the largest packet is written, and one byte more is refused', () => {
  const payload = Buffer.alloc(LARGEST - 2);
  const bytes = encode([publish({ payload: payload.subarray(1) })]);
  expect(bytes.subarray(0, 8).toString('hex')).toBe('30ffffff7f000174');
  expect(bytes.length).toBe(LARGEST + 5);
  expect(() => encode([publish({ payload })])).toThrow(/larger than 256 MiB/);
});

test('a topic is measured in bytes', () => {
  const longest = publish({ topic: '日'.repeat(21_845) });
  expect(encode([longest]).equals(judgeEncode(longest))).toBe(true);
  expect(() => encode([publish({ topic: `${longest.topic}a` })])).toThrow(/longer than 65535 bytes/);
});

test('a view into a larger array sends only its own bytes', () => {
  const payload = new Uint8Array([1, 2, 3, 4]).subarray(1, 3);
  expect(encode([publish({ payload })]).toString('hex')).toBe('30050001740203');
});

test.each([
  ['an empty topic', publish({ topic: '' }), /is empty/],
  ['+ in a topic', publish({ topic: 'a/+' }), /only subscribers/],
  ['# in a topic', publish({ topic: 'a#' }), /only subscribers/],
  ['NUL in a topic', publish({ topic: 'a\0' }), /control character/],
  ['a line break in a topic', publish({ topic: 'a\n' }), /control character/],
  ['a C1 control in a topic', publish({ topic: 'a\x85' }), /control character/],
  ['a lone surrogate', publish({ topic: 'a\ud800' }), /invalid Unicode/],
  ['a noncharacter', publish({ topic: 'a\uffff' }), /invalid Unicode/],
  ['packet id 0', publish({ id: 0 }), /from 1 to 65535/],
  ['packet id 65536', { type: 'puback', id: 65_536 }, /from 1 to 65535/],
  ['a keep-alive of 1.5', connect({ keepAliveSeconds: 1.5 }), /whole number/],
  ['a password alone', connect({ password: 'p' }), /needs a user name/],
  ['a long password', connect({ username: 'u', password: 'p'.repeat(65_536) }), /password is longer/],
  ['a tab in a client id', connect({ clientId: '\t' }), /client id has a control/],
  ['a line break in a user name', connect({ username: 'u\n' }), /user name has a control/],
  ['a wildcard in a will', connect({ will: { topic: '#', payload: '' } }), /only subscribers/],
  ['no filter', subscribe(), /needs a topic filter/],
  ['an empty filter', subscribe(''), /is empty/],
  ['# inside a filter', subscribe('a/#/b'), /misplaced wildcard/],
  ['+ inside a level', subscribe('a+'), /misplaced wildcard/],
])('refuses %s', (_, packet, message) => {
  expect(() => encode([packet])).toThrow(
    expect.objectContaining({ code: 'invalid', message: expect.stringMatching(message) }),
  );
});
