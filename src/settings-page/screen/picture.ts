// The picture on the Kindle's screen: a QR code, and the address and code for those who cannot scan it.
import qrcode from 'qrcode-generator';
import { UsageError } from '../../common/errors.js';
import { Canvas } from './canvas.js';

export interface Size {
  width: number;
  height: number;
}

/** The smallest Kindle's screen. The layout below is in its pixels, and is scaled for the others. */
const LAYOUT: Size = { width: 600, height: 800 };
const QR_SIDE = 300;
const QR_CENTRE_Y = 324;
const [REGULAR, BOLD] = [0.1, 0.135];
const [MIN_SIDE, MAX_SIDE] = [400, 4000];

/** Reads `--screen`. */
export function screenSize(text: string | undefined): Size {
  if (text === undefined) return LAYOUT;
  const [width = 0, height = 0] = /^(\d+)x(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (Math.min(width, height) >= MIN_SIDE && Math.max(width, height) <= MAX_SIDE) return { width, height };
  throw new UsageError(`--screen takes WIDTHxHEIGHT, each from ${MIN_SIDE} to ${MAX_SIDE}, as in 1072x1448.`);
}

/** In groups of four digits, which are easier to copy. */
export function groupedCode(code: string): string {
  return code.replace(/\d{4}(?=\d)/g, '$& ');
}

function drawQrCode(canvas: Canvas, text: string, centreY: number, largestSide: number): void {
  const code = qrcode(0, 'M');
  code.addData(text);
  code.make();
  const count = code.getModuleCount();
  const cell = Math.floor(largestSide / count);
  const left = Math.round((canvas.width - cell * count) / 2);
  const top = Math.round(centreY - (cell * count) / 2);
  for (let row = 0; row < count; row++) {
    for (let column = 0; column < count; column++)
      if (code.isDark(row, column)) canvas.square(left + column * cell, top + row * cell, cell);
  }
}

/** Gives a PNG of the whole screen. */
export function drawScreen(
  { url, shortAddress, code }: { url: string; shortAddress: string; code: string },
  { width, height }: Size,
): Buffer {
  const canvas = new Canvas(width, height);
  const scale = Math.min(width / LAYOUT.width, height / LAYOUT.height);
  const pixelY = (y: number): number => height / 2 + (y - LAYOUT.height / 2) * scale;
  const write = (text: string, baseline: number, size: number, weight: number): void =>
    canvas.text(text, pixelY(baseline), size * scale, weight);

  write('kindle-mqtt settings', 84, 30, BOLD);
  write('Scan this with a phone on the same Wi-Fi.', 126, 16, REGULAR);
  drawQrCode(canvas, url, pixelY(QR_CENTRE_Y), QR_SIDE * scale);
  write('Or open this address in a browser,', 538, 16, REGULAR);
  write(shortAddress, 584, 28, BOLD);
  write('and type this code.', 626, 16, REGULAR);
  write(groupedCode(code), 672, 28, BOLD);
  write('Press the power button to close the page.', 738, 11.5, REGULAR);
  write('No phone? Fill in kindle-mqtt/settings.txt over USB, and tap Settings.', 764, 11.5, REGULAR);
  return canvas.toPng();
}
