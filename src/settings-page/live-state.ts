// What the page shows about the Kindle and its daemon right now.
import { systemClock, within } from '../common/clock.js';
import { readLimited } from '../common/files.js';
import { POWERD, WIFID } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';
import type { LiveState } from './protocol.js';

const LOG_LINES = 20;
const MAX_FILE_BYTES = 256 * 1024;
const LIPC_TIMEOUT_MS = 1000;

export interface StateSources {
  lipc?: Lipc;
  logFile?: string;
  statusFile?: string;
}

async function linesOf(path: string | undefined): Promise<string[]> {
  const bytes = path && (await readLimited(path, MAX_FILE_BYTES).catch(() => undefined));
  return bytes?.toString().match(/.+/g) ?? [];
}

/** A property that is absent or slow is left out of the state. */
function optional<T>(reading: Promise<T> | undefined): Promise<T | undefined> | undefined {
  return reading && within(systemClock, LIPC_TIMEOUT_MS, reading).catch(() => undefined);
}

export async function readLiveState(
  { lipc, logFile, statusFile }: StateSources,
  running: boolean,
): Promise<LiveState> {
  const [battery, charging, wifi, status, olderLog, log] = await Promise.all([
    optional(lipc?.get(POWERD, 'battLevel')),
    optional(lipc?.get(POWERD, 'isCharging')),
    optional(lipc?.get(WIFID, 'signalStrength')),
    linesOf(statusFile),
    linesOf(logFile && `${logFile}.1`),
    linesOf(logFile),
  ]);
  return {
    running,
    // A daemon that has ended leaves its last line behind.
    broker: running ? status[0] : undefined,
    battery,
    charging: charging === undefined ? undefined : charging === 1,
    wifi: wifi?.trim(),
    log: [...olderLog, ...log].slice(-LOG_LINES),
  };
}
