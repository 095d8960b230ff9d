// A small font of lines and arcs, with just the characters that the Kindle's screen needs. A Kindle has no font that we can read.

export type Point = [x: number, y: number];
/** Points that a round pen joins with straight lines. */
export type Stroke = Point[];

export interface Glyph {
  width: number;
  strokes: Stroke[];
}

/** In the font's units. The baseline is at 0, y goes up, and small letters are 7 high. */
export const CAPITAL_HEIGHT = 10;
export const LETTER_GAP = 2.3;
const ARC_STEP_DEGREES = 12;

/** Through the points x1, y1, x2, y2 and so on. */
function line(...numbers: number[]): Stroke {
  return numbers.flatMap((x, index): Point[] => (index % 2 ? [] : [[x, numbers[index + 1] as number]]));
}

/** A part of the ellipse around x, y. Angles are in degrees, anticlockwise from the right. */
function arc(x: number, y: number, radiusX: number, radiusY: number, from = 0, to = 360): Stroke {
  const steps = Math.ceil(Math.abs(to - from) / ARC_STEP_DEGREES);
  return Array.from({ length: steps + 1 }, (_, step): Point => {
    const angle = ((from + ((to - from) * step) / steps) * Math.PI) / 180;
    return [x + radiusX * Math.cos(angle), y + radiusY * Math.sin(angle)];
  });
}

const glyph = (width: number, ...strokes: Stroke[]): Glyph => ({ width, strokes });
const dot = (x: number, y: number): Stroke => arc(x, y, 0.15, 0.15);
const BOWL = arc(3, 3.5, 3, 3.5);
const ARCH = [...arc(2.7, 4.3, 2.7, 2.7, 180, 0), ...line(5.4, 0)];

const GLYPHS: Record<string, Glyph> = {
  ' ': glyph(2),
  '.': glyph(1.6, dot(0.8, 0.15)),
  ',': glyph(0.6, line(0.6, 0.4, 0, -1.4)),
  ':': glyph(1.6, dot(0.8, 0.15), dot(0.8, 6.3)),
  '-': glyph(3, line(0, 4, 3, 4)),
  '/': glyph(4, line(0, -1, 4, 10.4)),
  '?': glyph(5, [...arc(2.5, 7.6, 2.5, 2.4, 165, -70), ...line(2.5, 4.6, 2.5, 3.2)], dot(2.5, 0.15)),
  0: glyph(6, arc(3, 5, 3, 5)),
  1: glyph(3.4, line(0, 8, 2.8, 10, 2.8, 0)),
  2: glyph(6, [...arc(3, 7.2, 2.8, 2.8, 165, -40), ...line(0, 0, 6, 0)]),
  3: glyph(6, arc(2.9, 7.6, 2.6, 2.4, 155, -90), arc(2.9, 2.6, 3, 2.6, 90, -160)),
  4: glyph(6.6, line(5, 0, 5, 10, 0, 2.6, 6.6, 2.6)),
  5: glyph(6, [...line(5.4, 10, 1, 10), ...arc(2.8, 3.2, 3.2, 3.2, 135, -150)]),
  6: glyph(6.2, arc(3.1, 3.1, 3.1, 3.1), line(4, 10, 0.5, 4.8)),
  7: glyph(6, line(0, 10, 6, 10, 1.8, 0)),
  8: glyph(6, arc(3, 7.7, 2.5, 2.3), arc(3, 2.7, 3, 2.7)),
  9: glyph(6.2, arc(3.1, 6.9, 3.1, 3.1), line(2.2, 0, 5.7, 5.2)),
  B: glyph(
    6.2,
    [...line(0, 0, 0, 10), ...arc(3.2, 7.7, 2.3, 2.3, 90, -90), ...line(0, 5.4)],
    [...arc(3.5, 2.7, 2.7, 2.7, 90, -90), ...line(0, 0)],
  ),
  F: glyph(5, line(0, 0, 0, 10, 5.2, 10), line(0, 5.2, 4.6, 5.2)),
  N: glyph(7, line(0, 0, 0, 10, 7, 0, 7, 10)),
  O: glyph(9, arc(4.5, 5, 4.5, 5)),
  P: glyph(6, [...line(0, 0, 0, 10), ...arc(3.2, 7.1, 2.9, 2.9, 90, -90), ...line(0, 4.2)]),
  S: glyph(6, [...arc(3, 7.5, 2.8, 2.5, 25, 270), ...arc(3, 2.5, 3, 2.5, 90, -160)]),
  U: glyph(7, [...line(0, 10), ...arc(3.5, 3.5, 3.5, 3.5, 180, 360), ...line(7, 10)]),
  W: glyph(11, line(0, 10, 2.7, 0, 5.5, 9.6, 8.3, 0, 11, 10)),
  a: glyph(6, BOWL, line(6, 7, 6, 0)),
  b: glyph(6, BOWL, line(0, 10.4, 0, 0)),
  c: glyph(5.2, arc(3.1, 3.5, 3.1, 3.5, 45, 315)),
  d: glyph(6, BOWL, line(6, 10.4, 6, 0)),
  e: glyph(6, [...line(0, 3.6), ...arc(3, 3.5, 3, 3.5, 2, 320)]),
  g: glyph(6, BOWL, [...line(6, 7), ...arc(3.1, -0.4, 2.9, 2.6, 0, -150)]),
  h: glyph(5.4, line(0, 10.4, 0, 0), ARCH),
  i: glyph(0.4, line(0.2, 7, 0.2, 0), dot(0.2, 9.9)),
  k: glyph(4.8, line(0, 10.4, 0, 0), line(4.4, 7, 0, 2.8), line(1.6, 4.2, 5, 0)),
  l: glyph(0.4, line(0.2, 10.4, 0.2, 0)),
  m: glyph(
    9.2,
    line(0, 7, 0, 0),
    [...arc(2.3, 4.7, 2.3, 2.3, 180, 0), ...line(4.6, 0)],
    [...arc(6.9, 4.7, 2.3, 2.3, 180, 0), ...line(9.2, 0)],
  ),
  n: glyph(5.4, line(0, 7, 0, 0), ARCH),
  o: glyph(6.2, arc(3.1, 3.5, 3.1, 3.5)),
  p: glyph(6, BOWL, line(0, 7, 0, -3)),
  q: glyph(6, BOWL, line(6, 7, 6, -3)),
  r: glyph(3, line(0, 7, 0, 0), arc(3, 4, 3, 3, 180, 85)),
  s: glyph(4.8, [...arc(2.4, 5.25, 2.2, 1.75, 25, 270), ...arc(2.4, 1.75, 2.4, 1.75, 90, -160)]),
  t: glyph(3.6, [...line(1.2, 9.2), ...arc(3, 1.8, 1.8, 1.8, 180, 290)], line(-0.2, 7, 3.6, 7)),
  u: glyph(5.4, [...line(0, 7), ...arc(2.7, 2.7, 2.7, 2.7, 180, 360)], line(5.4, 7, 5.4, 0)),
  v: glyph(5.4, line(0, 7, 2.7, 0, 5.4, 7)),
  w: glyph(8.6, line(0, 7, 2.1, 0, 4.3, 6.8, 6.5, 0, 8.6, 7)),
  x: glyph(5, line(0, 7, 5, 0), line(0, 0, 5, 7)),
  y: glyph(5.4, line(0, 7, 2.8, 0), line(5.6, 7, 1.6, -3)),
};

export function glyphOf(character: string): Glyph {
  const found = GLYPHS[character];
  if (!found) throw new Error(`The screen's font has no "${character}". Add it to font.ts.`);
  return found;
}
