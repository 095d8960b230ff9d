// Puts a hash into shared memory, in the layout that Amazon's liblipc reads. Every number is a little-endian
// 32-bit word, and every offset counts from the start of the segment.
//
//   header     the number of rows, and the offset of the row table
//   entries    each: the offset of its row's next entry or 0, the key in 32 bytes, the type, the value's size,
//              and the value, padded to a whole word
//   row table  for each row, the offset of its first entry or 0
import { randomInt } from 'node:crypto';
import { addonPath, loadAddon } from '../common/addons.js';
import type { HashRow, HashValue } from '../lipc/binding.js';

const SEGMENT_BYTES = 16 * 1024;
const WORD = 4;
const KEY_BYTES = 32;
const ENTRY_BYTES = WORD + KEY_BYTES + 2 * WORD;
const TYPES = { integer: 0, string: 1, blob: 2 };

interface SegmentAddon {
  /** Returns false when the key is taken. */
  createSegment(key: number, bytes: Buffer): boolean;
}

let addon: SegmentAddon | undefined;

function encodeValue(value: HashValue): [type: number, bytes: Uint8Array] {
  if (typeof value === 'string') return [TYPES.string, Buffer.from(`${value}\0`)];
  if (typeof value !== 'number') return [TYPES.blob, value];
  const bytes = Buffer.alloc(WORD);
  bytes.writeInt32LE(value);
  return [TYPES.integer, bytes];
}

/** Throws for what Amazon's library would refuse to a service: a key of over 31 bytes, or more than fits. */
export function encodeHash(rows: readonly HashRow[]): Buffer {
  const segment = Buffer.alloc(SEGMENT_BYTES);
  const table = Buffer.alloc(rows.length * WORD);
  let end = 2 * WORD;
  for (const [index, row] of rows.entries()) {
    let previous = 0;
    for (const [key, value] of Object.entries(row)) {
      const [type, bytes] = encodeValue(value);
      const start = end;
      end += ENTRY_BYTES + Math.ceil(bytes.length / WORD) * WORD;
      if (Buffer.byteLength(key) >= KEY_BYTES) throw new RangeError(`The key ${key} has over 31 bytes.`);
      if (end + table.length > SEGMENT_BYTES) throw new RangeError('The rows do not fit into 16 KiB.');
      segment.writeUInt32LE(previous, start);
      segment.write(key, start + WORD);
      segment.writeUInt32LE(type, start + WORD + KEY_BYTES);
      segment.writeUInt32LE(bytes.length, start + 2 * WORD + KEY_BYTES);
      segment.set(bytes, start + ENTRY_BYTES);
      // As in Amazon's library, the key that was added last comes first.
      previous = start;
    }
    table.writeUInt32LE(previous, index * WORD);
  }
  segment.writeUInt32LE(rows.length, 0);
  segment.writeUInt32LE(end, WORD);
  segment.set(table, end);
  return segment;
}

/** Makes a segment of `encodeHash`'s bytes and returns its key. Only the caller of the property removes it. */
export function shareHash(bytes: Buffer): number {
  addon ??= loadAddon<SegmentAddon>(addonPath('shm.node'));
  for (;;) {
    const key = randomInt(1, 2 ** 31);
    if (addon.createSegment(key, bytes)) return key;
  }
}
