import type { Clock } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Lipc } from '../lipc/lipc.js';
import type { DeviceState } from './device-state.js';

/** Work that an event causes is delayed by this long, so that SCREEN_STATE is published first. */
export const GIVE_WAY_MS = 5;

export type Bus = Pick<Lipc, 'get' | 'getAny' | 'set' | 'subscribe' | 'subscribeAll'>;

/** What every source is given. */
export interface Context {
  state: DeviceState;
  lipc: Bus;
  clock: Clock;
  log: Log;
}

/** Something that learns what the Kindle is doing, and writes that into the DeviceState. */
export interface Source {
  start(): void | Promise<void>;
  /** Leaves no timer running. */
  stop(): void;
}
