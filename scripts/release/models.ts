// Which Kindles a bundle fits. That depends on the oldest kernel that its toolchain's libc runs on.
import type { Manifest } from '../../src/deploy/bundle.js';

/** Oldest first. `platforms` are KPM's names for them. */
const GENERATIONS = [
  { kernel: '2.6.31', models: 'Kindle 4, Touch, Paperwhite 1', platforms: ['kindle5'] },
  {
    kernel: '3.0.35',
    models: 'Paperwhite 2 and later, Basic 7 and later, Voyage, Oasis, Scribe',
    platforms: ['kindlepw2', 'kindlehf'],
  },
];
const ARMV6 = 'Kindle 2, DX, Keyboard';

export interface Fit {
  /** Two sentences. */
  text: string;
  platforms: string[];
}

export function fitOf({ oldestKernel }: Pick<Manifest, 'oldestKernel'>): Fit {
  const fitting = GENERATIONS.filter(
    ({ kernel }) => kernel.localeCompare(oldestKernel, 'en', { numeric: true }) >= 0,
  );
  const others = GENERATIONS.filter((generation) => !fitting.includes(generation));
  const fits = fitting.map(({ models }) => models).join(', ');
  const fitsNot = [ARMV6, ...others.map(({ models }) => models)].join(', ');
  return {
    text: `Fits: ${fits}.\nDoes not fit: ${fitsNot}.`,
    platforms: fitting.flatMap(({ platforms }) => platforms),
  };
}
