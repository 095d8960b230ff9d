// What the payloads of commands may be. Each function gives undefined for any other payload.
import type { KoreaderCommand } from '../reading/koreader/command.js';

const MAX_BYTES = 16;
const PAGE_TURNS = ['next', 'previous', 'next_chapter', 'previous_chapter'] as const;

export const PAGE_CHOICES = `${PAGE_TURNS.join(', ')}, or a percent from 0% to 100%`;

/** The payload is null when it was too large for the MQTT client to keep. */
function shortText(payload: Buffer | null): string {
  return payload && payload.length <= MAX_BYTES ? payload.toString('latin1') : '';
}

/** Home Assistant's sliders send "12.0". */
export function parseWholeNumber(payload: Buffer | null): number | undefined {
  const text = shortText(payload);
  return /^\d{1,4}(\.0+)?$/.test(text) ? Number(text) : undefined;
}

export function parsePageCommand(payload: Buffer | null): KoreaderCommand | undefined {
  const text = shortText(payload);
  const name = PAGE_TURNS.find((turn) => turn === text);
  if (name) return { name };
  const percent = Number(/^(\d+(?:\.\d+)?)%$/.exec(text)?.[1]);
  return percent <= 100 ? { name: 'go_to_permille', value: Math.round(percent * 10) } : undefined;
}
