import { createSocket } from 'node:dgram';
import { once } from 'node:events';

const HEADER_BYTES = 12;
const TYPE_A = 1;
/** The question's name, class IN, no caching, 127.0.0.1. */
const LOOPBACK_RECORD = Buffer.from([0xc0, HEADER_BYTES, 0, TYPE_A, 0, 1, 0, 0, 0, 0, 0, 4, 127, 0, 0, 1]);

/** A name server on loopback, for which every name is 127.0.0.1. Resolves to the growing set of names asked for. */
export async function startDns() {
  const names = new Set();
  const socket = createSocket('udp4', (query, { address, port }) => {
    const labels = [];
    let at = HEADER_BYTES;
    for (; query[at] > 0; at += query[at] + 1)
      labels.push(query.toString('ascii', at + 1, at + 1 + query[at]));
    names.add(labels.join('.'));
    const answers = query.readUInt16BE(at + 1) === TYPE_A ? [LOOPBACK_RECORD] : [];
    const flagsAndCounts = Buffer.from([0x81, 0x80, 0, 1, 0, answers.length, 0, 0, 0, 0]);
    const question = query.subarray(HEADER_BYTES, at + 5);
    socket.send(Buffer.concat([query.subarray(0, 2), flagsAndCounts, question, ...answers]), port, address);
  });
  await once(socket.bind(53, '127.0.0.1'), 'listening');
  return names;
}
