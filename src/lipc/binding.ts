import { messageOf } from '../common/errors.js';
import { locateAddon } from './locate-addon.js';

export type LipcValue = number | string;

export type NativeMessage =
  | { kind: 'event'; service: string; name: string; params: LipcValue[] }
  | { kind: 'reply'; id: number; code: number; codeName: string; values: LipcValue[] }
  | { kind: 'overflow'; dropped: number }
  | { kind: 'disconnected' };

/** In the order of `Call::Operation` in native/addon/bus.h. */
export enum Operation {
  Open,
  Subscribe,
  Unsubscribe,
  GetInt,
  GetString,
  SetInt,
  SetString,
}

export interface NativeHandle {
  /** Runs on a thread of its own and ends in one reply. Throws beyond 64 calls at a time. */
  call(id: number, operation: Operation, service: string, name: string, value?: LipcValue): void;
  keepAlive(on: boolean): void;
  /** Never waits, and is safe to repeat. The receiver is not called again, not even with replies. */
  close(): void;
}

export interface Binding {
  Handle: new (receiver: (message: NativeMessage) => void) => NativeHandle;
  /** A full collection, after which freed pages go back to the kernel. */
  releaseMemory(): void;
}

/** The LIPC addon's file. The SQLite addon lies beside it. */
export function addonPath(): string {
  return process.env.KINDLE_MQTT_ADDON || locateAddon();
}

let binding: Binding | undefined;

/** Loads the addon at first use, so that importing the package needs nothing native. */
export function loadBinding(): Binding {
  if (binding) return binding;
  const module = { exports: {} };
  try {
    process.dlopen(module, addonPath());
  } catch (error) {
    throw new Error(
      `The LIPC addon did not load (${messageOf(error).split('\n')[0]}). On a Kindle, start through ` +
        'bin/kindle-mqtt; on a Linux computer, run "npm run build" in a checkout.',
      { cause: error },
    );
  }
  binding = module.exports as Binding;
  return binding;
}
