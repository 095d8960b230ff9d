// Grey baseline JPEGs for the simulated library: one shade for each block of 8 by 8, under a faint grain.

const PLACEHOLDER_BYTES = 961;
const GRAINS_PER_BLOCK = 63;

type Shade = (column: number, row: number) => number;

const word = (value: number): number[] => [value >> 8, value & 0xff];
const segment = (marker: number, body: number[]): number[] => [
  0xff,
  marker,
  ...word(body.length + 2),
  ...body,
];
const binary = (value: number, bits: number): string => (bits ? value.toString(2).padStart(bits, '0') : '');

/** All its codes have one length, so a symbol's code is its place in the list. */
function huffmanTable(id: number, bits: number, symbols: number[]): number[] {
  const counts = Array.from({ length: 16 }, (_, index) => (index + 1 === bits ? symbols.length : 0));
  return segment(0xc4, [id, ...counts, ...symbols]);
}

function scan(width: number, height: number, shade: Shade, seed: number): number[] {
  let bits = '';
  let previous = 128;
  let noise = seed;
  for (let row = 0; row < height / 8; row++) {
    for (let column = 0; column < width / 8; column++) {
      const step = shade(column, row) - previous;
      const size = 32 - Math.clz32(Math.abs(step));
      previous += step;
      bits += binary(size, 4) + binary(step < 0 ? step + 2 ** size - 1 : step, size);
      for (let grain = 0; grain < GRAINS_PER_BLOCK; grain++) {
        noise = (Math.imul(noise, 1664525) + 1013904223) | 0;
        bits += noise < 0 ? '00' : '01';
      }
    }
  }
  const bytes = (bits.match(/.{1,8}/g) ?? []).map((byte) => Number.parseInt(byte.padEnd(8, '1'), 2));
  return bytes.flatMap((byte) => (byte === 0xff ? [byte, 0] : byte));
}

function jpeg(width: number, height: number, shade: Shade, seed: number, padding = 0): Buffer {
  return Buffer.from([
    ...[0xff, 0xd8],
    ...segment(0xe0, [...Buffer.from('JFIF\0'), 1, 1, 0, 0, 1, 0, 1, 0, 0]),
    ...segment(0xfe, Array(padding).fill(0x20)),
    ...segment(0xdb, [0, 8, ...Array(GRAINS_PER_BLOCK).fill(3)]),
    ...segment(0xc0, [8, ...word(height), ...word(width), 1, 1, 0x11, 0]),
    ...huffmanTable(0x00, 4, [0, 1, 2, 3, 4, 5, 6, 7, 8]),
    ...huffmanTable(0x10, 1, [1]),
    ...segment(0xda, [1, 1, 0, 0, 63, 0]),
    ...scan(width, height, shade, seed),
    ...[0xff, 0xd9],
  ]);
}

/** 336 by 496 and about 43 kB, like a thumbnail of Amazon's. Each whole number gives another one. */
export function coverJpeg(seed: number): Buffer {
  const stripe = 2 + (Math.abs(seed) % 5);
  const ground = 40 + ((Math.abs(seed) * 37) % 100);
  const onLabel: (column: number, row: number) => boolean = (column, row) =>
    column > 5 && column < 36 && row > 9 && row < 24;
  const shade: Shade = (column, row) =>
    onLabel(column, row) ? 235 : ground + (Math.floor((column + row) / stripe) % 2) * 40;
  return jpeg(336, 496, shade, seed);
}

/** 60 by 40 and 961 bytes, like the file that Amazon stores for a book with no cover. */
export function placeholderJpeg(): Buffer {
  const padded = (padding: number): Buffer => jpeg(60, 40, () => 220, 0, padding);
  return padded(PLACEHOLDER_BYTES - padded(0).length);
}
