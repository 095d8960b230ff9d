// A white page to draw on in black, which becomes an 8-bit grey PNG. That is the one format that eips shows.
import { deflateSync } from 'node:zlib';
import { CAPITAL_HEIGHT, glyphOf, LETTER_GAP, type Point } from './font.js';

const WHITE = 255;
const PNG_SIGNATURE = Buffer.from('89504e470d0a1a0a', 'hex');

/** The Kindle's Node is older than zlib.crc32. */
function crc32(bytes: Buffer): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function pngChunk(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), body, uint32(crc32(body))]);
}

export class Canvas {
  /** Laid out as in a PNG: each row is a filter byte of 0, and then a byte for each pixel. */
  private readonly rows: Buffer;

  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.rows = Buffer.alloc((width + 1) * height, WHITE);
    for (let y = 0; y < height; y++) this.rows[y * (width + 1)] = 0;
  }

  /** Takes whole pixels. */
  square(left: number, top: number, side: number): void {
    for (let y = top; y < top + side; y++)
      this.rows.fill(0, this.offset(left, y), this.offset(left + side, y));
  }

  /** Centres one line of text. `size` is the height of its capitals, and `weight` the pen's width as a part of that. */
  text(text: string, baseline: number, size: number, weight: number): void {
    const scale = size / CAPITAL_HEIGHT;
    const glyphs = [...text].map(glyphOf);
    const width = glyphs.reduce((sum, glyph) => sum + glyph.width + LETTER_GAP, -LETTER_GAP);
    let left = (this.width - width * scale) / 2;
    for (const glyph of glyphs) {
      for (const stroke of glyph.strokes) {
        const points = stroke.map(([x, y]): Point => [left + x * scale, baseline - y * scale]);
        for (const [index, point] of points.slice(1).entries())
          this.line(points[index] as Point, point, (size * weight) / 2);
      }
      left += (glyph.width + LETTER_GAP) * scale;
    }
  }

  toPng(): Buffer {
    const eightBitGrey = Buffer.from([8, 0, 0, 0, 0]);
    return Buffer.concat([
      PNG_SIGNATURE,
      pngChunk('IHDR', Buffer.concat([uint32(this.width), uint32(this.height), eightBitGrey])),
      pngChunk('IDAT', deflateSync(this.rows)),
      pngChunk('IEND', Buffer.alloc(0)),
    ]);
  }

  private offset(x: number, y: number): number {
    return y * (this.width + 1) + 1 + x;
  }

  /** Blackens all within `radius` of the line, with one pixel of grey at the edge. */
  private line([x1, y1]: Point, [x2, y2]: Point, radius: number): void {
    const [dx, dy] = [x2 - x1, y2 - y1];
    const first = (a: number, b: number): number => Math.max(0, Math.floor(Math.min(a, b) - radius - 1));
    const end = (a: number, b: number, limit: number): number => Math.min(limit, Math.max(a, b) + radius + 1);
    const [left, right, bottom] = [first(x1, x2), end(x1, x2, this.width), end(y1, y2, this.height)];
    for (let y = first(y1, y2); y < bottom; y++) {
      for (let x = left; x < right; x++) {
        const along = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.sqrt((x - x1 - along * dx) ** 2 + (y - y1 - along * dy) ** 2);
        const shade = Math.max(0, distance - radius + 0.5) * WHITE;
        const offset = this.offset(x, y);
        if (shade < (this.rows[offset] as number)) this.rows[offset] = shade;
      }
    }
  }
}
