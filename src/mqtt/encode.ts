import { quoted } from '../common/text.js';
import { MqttError } from './errors.js';
import { filterProblem, stringProblem, topicProblem } from './names.js';
import {
  type ClientPacket,
  type ConnectFields,
  Header,
  MAX_REMAINING_LENGTH,
  MAX_STRING_BYTES,
} from './packets.js';

/** A number is one byte; a string is its UTF-8. */
type Part = number | string | Uint8Array;

const sizeOf = (part: Part): number => (typeof part === 'number' ? 1 : Buffer.byteLength(part));

function invalid(what: string, problem: string): MqttError {
  return new MqttError('invalid', `${what} ${problem}.`);
}

function uint16(what: string, value: number, least: number): Part[] {
  if ((value & 0xffff) !== value || value < least)
    throw invalid(what, `must be a whole number from ${least} to 65535`);
  return [value >> 8, value & 0xff];
}

function prefixed(what: string, data: string | Uint8Array, problem?: string): Part[] {
  const size = sizeOf(data);
  if (problem) throw invalid(what, problem);
  if (size > MAX_STRING_BYTES) throw invalid(what, `is longer than ${MAX_STRING_BYTES} bytes. Shorten it`);
  return [size >> 8, size & 0xff, data];
}

function topic(name: string, problem: string | undefined = topicProblem(name)): Part[] {
  return prefixed(problem ? `The topic ${quoted(name)}` : 'The topic', name, problem);
}

function connect({ clientId, keepAliveSeconds, username, password, will }: ConnectFields): Part[] {
  if (password !== undefined && username === undefined)
    throw invalid('A password', 'needs a user name. Add one');
  const cleanSession = 0x02;
  const flags =
    cleanSession |
    (will ? 0x04 : 0) |
    (will?.retain ? 0x20 : 0) |
    (password === undefined ? 0 : 0x40) |
    (username === undefined ? 0 : 0x80);
  return [
    '\0\x04MQTT\x04',
    flags,
    ...uint16('The keep-alive', keepAliveSeconds, 0),
    ...prefixed('The client id', clientId, stringProblem(clientId)),
    ...(will ? [...topic(will.topic), ...prefixed('The will', will.payload)] : []),
    ...(username === undefined ? [] : prefixed('The user name', username, stringProblem(username))),
    ...(password === undefined ? [] : prefixed('The password', password)),
  ];
}

function headerAndBody(packet: ClientPacket): [number, Part[]] {
  const id = (value: number): Part[] => uint16('The packet id', value, 1);
  switch (packet.type) {
    case 'connect':
      return [Header.Connect, connect(packet)];
    case 'publish': {
      const body = topic(packet.topic);
      if (packet.id !== undefined) body.push(...id(packet.id));
      body.push(packet.payload);
      return [Header.Publish | (packet.id === undefined ? 0 : 0x02) | (packet.retain ? 0x01 : 0), body];
    }
    case 'puback':
      return [Header.Puback, id(packet.id)];
    case 'subscribe': {
      if (packet.filters.length === 0) throw invalid('A subscription', 'needs a topic filter. Add one');
      const filters = packet.filters.flatMap((filter) => [...topic(filter, filterProblem(filter) ?? ''), 0]);
      return [Header.Subscribe, [...id(packet.id), ...filters]];
    }
    case 'pingreq':
      return [Header.Pingreq, []];
    case 'disconnect':
      return [Header.Disconnect, []];
  }
}

/** The packets, one behind the other in one buffer. Throws an `invalid` MqttError for an illegal one. */
export function encode(packets: readonly ClientPacket[]): Buffer {
  const parts: Part[] = [];
  let total = 0;
  for (const packet of packets) {
    const [header, body] = headerAndBody(packet);
    let remaining = 0;
    for (const part of body) remaining += sizeOf(part);
    if (remaining > MAX_REMAINING_LENGTH) throw invalid('The message', 'is larger than 256 MiB. Split it');
    total += 1 + remaining;
    parts.push(header);
    do {
      parts.push((remaining & 0x7f) | (remaining > 0x7f ? 0x80 : 0));
      total++;
      remaining >>= 7;
    } while (remaining > 0);
    for (const part of body) parts.push(part);
  }

  const bytes = Buffer.allocUnsafe(total);
  let offset = 0;
  for (const part of parts) {
    if (typeof part === 'number') {
      bytes[offset++] = part;
    } else if (typeof part === 'string') {
      offset += bytes.write(part, offset);
    } else {
      bytes.set(part, offset);
      offset += part.length;
    }
  }
  return bytes;
}
