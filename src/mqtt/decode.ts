import { isUtf8 } from 'node:buffer';
import { MqttError } from './errors.js';
import { type BrokerPacket, Header, MAX_STRING_BYTES } from './packets.js';

const DEFAULT_MAX_PACKET_BYTES = 128 * 1024;
const NOTHING = Buffer.alloc(0);

export function malformed(what: string): MqttError {
  return new MqttError(
    'protocol',
    `The reply is not MQTT 3.1.1 (${what}). Check the broker's address and port.`,
  );
}

export const isPublish = (header: number): boolean => (header & 0xf0) === Header.Publish;

/** Fails on the first byte that no broker would send, so that another protocol is noticed at once. */
function checkHeader(header: number): void {
  const known: number[] = [Header.Connack, Header.Puback, Header.Suback, Header.Pingresp];
  // We never ask for QoS 2; QoS 3, and DUP with QoS 0, are illegal.
  if (isPublish(header) ? !(header & 0x04) && (header & 0x0a) !== 0x08 : known.includes(header)) return;
  if (header === 0x15 || header === 0x16) {
    throw new MqttError(
      'protocol',
      'The broker answered in TLS, and was spoken to in plain. Use mqtts:// for this port.',
    );
  }
  throw malformed(
    header === 0x48 ? 'it looks like HTTP or WebSocket' : `it starts with byte 0x${header.toString(16)}`,
  );
}

function checkLength(header: number, length: number, limit: number): void {
  if (isPublish(header)) return;
  const expected = header === Header.Pingresp ? 0 : 2;
  if (header === Header.Suback ? length < 3 || length > limit : length !== expected) {
    throw malformed(`a packet of type ${header >> 4} claims ${length} bytes`);
  }
}

function packetId(body: Buffer, offset: number): number {
  const id = offset + 2 <= body.length ? body.readUInt16BE(offset) : 0;
  if (id === 0) throw malformed('a packet id is missing');
  return id;
}

function publish(header: number, body: Buffer, oversized: boolean): BrokerPacket {
  const end = 2 + (body.length >= 2 ? body.readUInt16BE(0) : 0);
  const name = body.subarray(2, end);
  if (end > body.length || name.length === 0 || !isUtf8(name) || name.includes(0))
    throw malformed('a topic is broken');
  const id = header & 0x02 ? packetId(body, end) : undefined;
  const payload = oversized ? null : Buffer.from(body.subarray(id ? end + 2 : end));
  return { type: 'publish', topic: name.toString(), payload, retain: (header & 0x01) !== 0, id };
}

function acknowledgement(header: number, body: Buffer): BrokerPacket {
  switch (header) {
    case Header.Connack:
      if ((body[0] as number) > 1) throw malformed('CONNACK has reserved flags set');
      return { type: 'connack', sessionPresent: body[0] === 1, returnCode: body[1] as number };
    case Header.Puback:
      return { type: 'puback', id: packetId(body, 0) };
    case Header.Suback: {
      const returnCodes = [...body.subarray(2)];
      if (returnCodes.some((code) => code > 2 && code !== 0x80))
        throw malformed('SUBACK has a reserved code');
      return { type: 'suback', id: packetId(body, 0), returnCodes };
    }
    default:
      return { type: 'pingresp' };
  }
}

/**
 * Turns a broker's bytes, split anywhere, into packets. It keeps at most `maxPacketBytes`, or one topic name
 * if that is more. A larger PUBLISH is skipped and reported with a null payload: anyone can retain one, and
 * it must not cost the connection at every subscribe.
 */
export class Decoder {
  private buffered: Buffer = NOTHING;
  private skipping = 0;

  constructor(private readonly maxPacketBytes: number = DEFAULT_MAX_PACKET_BYTES) {}

  /** Whether the input so far ends inside a packet. */
  get incomplete(): boolean {
    return this.buffered.length > 0 || this.skipping > 0;
  }

  /** Yields the packets that are now whole. Throws a `protocol` MqttError at the first malformed one. */
  push(chunk: Buffer): Generator<BrokerPacket, void> {
    // Always a copy: the caller may reuse its buffer.
    this.buffered = Buffer.concat([this.buffered, chunk]);
    return this.packets();
  }

  private *packets(): Generator<BrokerPacket, void> {
    for (let packet = this.next(); packet; packet = this.next()) yield packet;
  }

  private next(): BrokerPacket | undefined {
    const skipped = Math.min(this.skipping, this.buffered.length);
    this.skipping -= skipped;
    this.consume(skipped);
    const bytes = this.buffered;
    const header = bytes[0];
    if (header === undefined) return undefined;
    checkHeader(header);

    let length = 0;
    let start = 1;
    for (let more = true; more; start++) {
      if (start > 4) throw malformed('a length has more than four bytes');
      const digit = bytes[start];
      if (digit === undefined) return undefined;
      length |= (digit & 0x7f) << (7 * (start - 1));
      more = digit > 0x7f;
    }
    checkLength(header, length, this.maxPacketBytes);

    const oversized = length > this.maxPacketBytes;
    const topicBytes = oversized && bytes.length >= start + 2 ? bytes.readUInt16BE(start) : MAX_STRING_BYTES;
    const needed = oversized ? Math.min(length, topicBytes + 4) : length;
    if (bytes.length < start + needed) return undefined;
    const body = bytes.subarray(start, start + needed);
    this.consume(start + needed);
    this.skipping = length - needed;
    return isPublish(header) ? publish(header, body, oversized) : acknowledgement(header, body);
  }

  private consume(count: number): void {
    if (count > 0) this.buffered = count === this.buffered.length ? NOTHING : this.buffered.subarray(count);
  }
}
