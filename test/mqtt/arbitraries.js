// Random packets, and their translation for mqtt-packet, the independent judge of our codec.
import fc from 'fast-check';
import mqttPacket from 'mqtt-packet';
import { Decoder } from '../../src/mqtt/decode.ts';

/** Fixed, so that a failure repeats. TEST_SEED tries other cases. */
export const SEEDED = { seed: Number(process.env.TEST_SEED ?? 311), numRuns: 500 };

/** The last and first length that takes one, two, three and four bytes to write. */
export const BOUNDARIES = [127, 128, 16_383, 16_384, 2_097_151, 2_097_152];

const letter = fc.constantFrom(...'aZ09 _-$.é日📚\ufeff');
const text = (minLength = 0) => fc.string({ unit: letter, minLength, maxLength: 12 });
const topic = fc.array(text(1), { minLength: 1, maxLength: 4 }).map((levels) => levels.join('/'));
const filter = fc.tuple(fc.constantFrom('', '+/'), topic, fc.constantFrom('', '/+', '/#'));
const bytes = fc.uint8Array({ maxLength: 300, size: 'max' }).map((array) => Buffer.from(array));
const id = fc.integer({ min: 1, max: 0xffff });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const packet = (type, fields = {}) =>
  fc.record({ type: fc.constant(type), ...fields }, { noNullPrototype: true });
const message = { topic, payload: fc.oneof(bytes, fc.string({ unit: 'binary' })), retain: fc.boolean() };

export const clientPacket = fc.oneof(
  packet('connect', {
    clientId: text(),
    keepAliveSeconds: fc.nat(0xffff),
    username: maybe(text()),
    password: maybe(text()),
    will: maybe(fc.record(message)),
  }).filter(({ username, password }) => password === undefined || username !== undefined),
  packet('publish', { ...message, id: maybe(id) }),
  packet('puback', { id }),
  packet('subscribe', {
    id,
    filters: fc.array(
      filter.map((parts) => parts.join('')),
      { minLength: 1 },
    ),
  }),
  packet('pingreq'),
  packet('disconnect'),
);

export const brokerPacket = fc.oneof(
  packet('connack', { sessionPresent: fc.boolean(), returnCode: fc.nat(255) }),
  packet('publish', { ...message, payload: bytes, id: maybe(id) }),
  packet('puback', { id }),
  packet('suback', { id, returnCodes: fc.array(fc.constantFrom(0, 1, 2, 0x80), { minLength: 1 }) }),
  packet('pingresp'),
);

/** mqtt-packet's bytes for one of our packets. */
export function judgeEncode({ type, id, keepAliveSeconds, filters, returnCodes, will, ...fields }) {
  return mqttPacket.generate({
    ...fields,
    cmd: type,
    messageId: id,
    qos: type === 'publish' && id ? 1 : 0,
    keepalive: keepAliveSeconds,
    will: will && { ...will, payload: Buffer.from(will.payload), qos: 0 },
    subscriptions: filters?.map((topic) => ({ topic, qos: 0 })),
    granted: returnCodes,
  });
}

/** The packets that mqtt-packet finds before its first error, in our shape. */
export function judgeDecode(input) {
  const packets = [];
  const parser = mqttPacket.parser().on('error', () => {});
  parser.on('packet', ({ cmd: type, messageId: id, granted, sessionPresent, returnCode, ...rest }) => {
    const { topic, payload, retain } = rest;
    const message = type === 'publish' && { topic, payload, retain };
    packets.push({ type, id, sessionPresent, returnCode, returnCodes: granted, ...message });
  });
  parser.parse(input);
  return packets;
}

export const cuts = fc.array(fc.nat(), { maxLength: 20 });

export function split(input, positions) {
  const ends = [...positions.map((at) => at % (input.length + 1)), input.length].sort((a, b) => a - b);
  return ends.map((end, index) => input.subarray(ends[index - 1] ?? 0, end));
}

/** Everything that a new decoder makes of the chunks, up to its first error. */
export function decodeAll(chunks, limit) {
  const decoder = new Decoder(limit);
  const packets = [];
  try {
    for (const chunk of chunks) for (const found of decoder.push(chunk)) packets.push(found);
  } catch (error) {
    return { packets, error };
  }
  return { packets, incomplete: decoder.incomplete };
}
