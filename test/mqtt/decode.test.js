import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Decoder } from '../../src/mqtt/decode.ts';
import { MqttError } from '../../src/mqtt/errors.ts';
import { rounds } from '../support/rounds.js';
import {
  BOUNDARIES,
  brokerPacket,
  cuts,
  decodeAll,
  judgeDecode,
  judgeEncode,
  SEEDED,
  split,
} from './arbitraries.js';

const stream = fc.array(brokerPacket, { minLength: 1, maxLength: 6 });
const bytesOf = (packets) => Buffer.concat(packets.map(judgeEncode));
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const remainingLength = ({ topic, payload, id }) =>
  2 + Buffer.byteLength(topic) + (id ? 2 : 0) + payload.length;

test("mqtt-packet's bytes give the same packets, wherever they are split", () => {
  fc.assert(
    fc.property(stream, cuts, (packets, positions) => {
      expect(decodeAll(split(bytesOf(packets), positions))).toEqual({ packets, incomplete: false });
    }),
    SEEDED,
  );
});

test('input that ends early gives the whole packets, and is known to be incomplete', () => {
  fc.assert(
    fc.property(stream, fc.nat(), (packets, cut) => {
      const missing = 1 + (cut % (judgeEncode(packets.at(-1)).length - 1));
      const singleBytes = Array.from(bytesOf(packets).subarray(0, -missing), (byte) => Buffer.of(byte));
      expect(decodeAll(singleBytes)).toEqual({ packets: packets.slice(0, -1), incomplete: true });
    }),
    SEEDED,
  );
});

test.each(BOUNDARIES)('reads a remaining length at or near %i, split inside the header', (boundary) => {
  for (const length of [boundary - 1, boundary, boundary + 1]) {
    const payload = Buffer.alloc(length - 3, 'payload');
    const bytes = bytesOf([{ type: 'publish', topic: 't', payload }, { type: 'pingresp' }]);
    const { packets } = decodeAll(split(bytes, [1, 2, 3, 4, 5, 6]), length);
    expect(packets.map(({ type }) => type)).toEqual(['publish', 'pingresp']);
    expect(packets[0].payload.equals(payload)).toBe(true);
  }
});

test('mutated input gives what mqtt-packet finds in it or a protocol error, wherever it is split', () => {
  const edit = fc.record({ at: fc.nat(), remove: fc.nat(2), insert: fc.uint8Array({ maxLength: 2 }) });
  const outcomes = new Set();
  fc.assert(
    fc.property(stream, fc.array(edit, { minLength: 1, maxLength: 3 }), cuts, (packets, edits, positions) => {
      const mutated = [...bytesOf(packets)];
      for (const { at, remove, insert } of edits)
        mutated.splice(at % (mutated.length + 1), remove, ...insert);
      const input = Buffer.from(mutated);
      const whole = decodeAll([input]);
      expect(decodeAll(split(input, positions))).toEqual(whole);

      const found = judgeDecode(input);
      // Ours is the stricter: it may stop early, but never finds anything else.
      const complete = whole.packets.filter(({ payload }) => payload !== null);
      expect(complete).toEqual(whole.error ? found.slice(0, complete.length) : found);
      if (whole.error) expect([whole.error.constructor, whole.error.code]).toEqual([MqttError, 'protocol']);
      outcomes.add(whole.error ? 'error' : whole.incomplete ? 'incomplete' : 'whole');
    }),
    { ...SEEDED, numRuns: rounds(5000, 500) },
  );
  expect([...outcomes].sort()).toEqual(['error', 'incomplete', 'whole']);
});

test('a PUBLISH over the limit loses its payload, and nothing else is lost', () => {
  fc.assert(
    fc.property(stream, cuts, fc.integer({ min: 16, max: 300 }), (packets, positions, limit) => {
      const expected = packets.map((packet) =>
        packet.type === 'publish' && remainingLength(packet) > limit ? { ...packet, payload: null } : packet,
      );
      const result = decodeAll(split(bytesOf(packets), positions), limit);
      expect(result).toEqual({ packets: expected, incomplete: false });
    }),
    SEEDED,
  );
});

test('the largest PUBLISH passes through without being kept', () => {
  const decoder = new Decoder();
  const megabyte = Buffer.alloc(1 << 20);
  const packets = [...decoder.push(hex('30 ffffff7f 0001 74'))];
  for (let left = 268_435_455 - 3; left > 0; left -= megabyte.length) {
    expect(decoder.incomplete).toBe(true);
    packets.push(...decoder.push(megabyte.subarray(0, left)));
    expect(decoder.buffered.buffer.byteLength).toBe(0);
  }
  packets.push(...decoder.push(hex('d000')));
  expect(packets).toEqual([
    { type: 'publish', topic: 't', payload: null, retain: false },
    { type: 'pingresp' },
  ]);
});

test('a chunk counts even when its packets are not asked for', () => {
  const decoder = new Decoder();
  decoder.push(hex('40 02 00'));
  expect([...decoder.push(hex('07'))]).toEqual([{ type: 'puback', id: 7 }]);
});

test('the caller may reuse its buffer', () => {
  const decoder = new Decoder();
  const chunk = hex('40 02');
  expect([...decoder.push(chunk)]).toEqual([]);
  chunk.set([0, 7]);
  expect([...decoder.push(chunk)]).toEqual([{ type: 'puback', id: 7 }]);
});

test.each([
  ['a packet that only clients send', '10', /starts with byte 0x10/],
  ['reserved header flags', '21', /starts with byte 0x21/],
  ['QoS 2', '34', /starts with byte 0x34/],
  ['QoS 3', '36', /starts with byte 0x36/],
  ['DUP with QoS 0', '38', /starts with byte 0x38/],
  ['a five-byte length', '30 80808080', /more than four bytes/],
  ['a long CONNACK', '20 03', /claims 3 bytes/],
  ['a PINGRESP with a body', 'd0 01', /claims 1 bytes/],
  ['a huge SUBACK', '90 ffffff7f', /claims 268435455 bytes/],
  ['a SUBACK without codes', '90 02', /claims 2 bytes/],
  ['reserved CONNACK flags', '20 02 0200', /reserved flags/],
  ['a reserved SUBACK code', '90 03 0001 03', /reserved code/],
  ['packet id 0', '40 02 0000', /id is missing/],
  ['QoS 1 without an id', '32 03 0001 74', /id is missing/],
  ['an empty PUBLISH', '30 00', /topic is broken/],
  ['a topic longer than its packet', '30 03 0002 74', /topic is broken/],
  ['NUL in a topic', '30 03 0001 00', /topic is broken/],
  ['a surrogate in a topic', '30 05 0003 eda080', /topic is broken/],
])('refuses %s without waiting for more', (_, input, message) => {
  expect(decodeAll([hex(input)]).error).toMatchObject({
    code: 'protocol',
    message: expect.stringMatching(message),
  });
});
