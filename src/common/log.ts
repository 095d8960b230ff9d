import { appendFileSync, renameSync, statSync, writeSync } from 'node:fs';
import { type Clock, systemClock } from './clock.js';

export const LOG_LEVELS = ['error', 'warn', 'info', 'debug'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type Sink = (line: string) => void;

const MAX_LINE_LENGTH = 500;
const MAX_FILE_BYTES = 64 * 1024;
const NOISY_LINES_PER_MINUTE = 30;

/** Writes straight to the file descriptor, because the stream behind process.stderr costs memory. */
const standardError: Sink = (line) => writeSync(2, line);

/** Keeps the newest 64 kB of the log in `path`, and the 64 kB before that in `path`.1. */
export function rotatingFile(path: string): Sink {
  return (line) => {
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (size + Buffer.byteLength(line) > MAX_FILE_BYTES) renameSync(path, `${path}.1`);
    appendFileSync(path, line, { mode: 0o600 });
  };
}

export class Log {
  level: LogLevel = 'info';
  private minute = { start: -Infinity, lines: 0 };

  constructor(
    private readonly sink: Sink = standardError,
    private readonly clock: Clock = systemClock,
  ) {}

  say(level: LogLevel, text: string): void {
    if (LOG_LEVELS.indexOf(level) > LOG_LEVELS.indexOf(this.level)) return;
    const time = `${this.clock.date().toISOString().slice(0, 19)}Z`;
    try {
      this.sink(`${time} ${level} ${text.slice(0, MAX_LINE_LENGTH).replace(/\p{Control}/gu, ' ')}\n`);
    } catch {
      // A full disk or a closed pipe must not stop the daemon.
    }
  }

  /** Logs a warning that others can cause as often as they like. Only 30 of these are written in a minute. */
  noisy(text: string): void {
    const now = this.clock.now();
    if (now - this.minute.start >= 60_000) this.minute = { start: now, lines: 0 };
    const line = ++this.minute.lines;
    if (line <= NOISY_LINES_PER_MINUTE) this.say('warn', text);
    if (line === NOISY_LINES_PER_MINUTE)
      this.say('warn', 'More warnings of this kind are left out for a minute.');
  }
}
