// From LIPC values to payloads. Each gives undefined for a value that makes no sense, and nothing is sent.
import type { LipcValue } from '../lipc/binding.js';
import { NO_VALUE } from './topics.js';

export type Parse = (value: LipcValue | undefined) => string | undefined;

const upTo =
  (max: number): Parse =>
  (value) =>
    typeof value === 'number' && value >= 0 && value <= max ? String(value) : undefined;

export const percent: Parse = upTo(100);
export const level: Parse = upTo(Infinity);
export const flag: Parse = (value) => (typeof value === 'number' ? (value ? '1' : '0') : undefined);
export const bars: Parse = (value) => /^\s*(\d)\/\d\s*$/.exec(String(value))?.[1];
export const verbatim: Parse = (value) => (typeof value === 'string' ? value || NO_VALUE : undefined);
export const trimmed: Parse = (value) => (typeof value === 'string' ? value.trim() || NO_VALUE : undefined);

/** The list of powerd's states may be incomplete, so an unknown one says nothing about the screen. */
export const screen: Parse = (value) =>
  /^\s*active\s*$/.test(String(value))
    ? '1'
    : /^\s*screenSaver\s*$/.test(String(value)) || isSuspending(value)
      ? '0'
      : undefined;

export function isSuspending(state: LipcValue | undefined): boolean {
  return /^\s*(readyToSuspend|suspended)\s*$/.test(String(state));
}
