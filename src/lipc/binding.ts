import { lipcAddonPath, loadAddon } from '../common/addons.js';
import { messageOf } from '../common/errors.js';

export type LipcValue = number | string;
/** A value in a hash: an integer, a string or a blob. */
export type HashValue = LipcValue | Uint8Array;
/** A hash property is a list of these. */
export type HashRow = Record<string, HashValue>;

export type NativeMessage =
  | { kind: 'event'; service: string; name: string; params: LipcValue[] }
  | { kind: 'reply'; id: number; code: number; codeName: string; values: LipcValue[]; rows: HashRow[] }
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
  GetHash,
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
  /** Runs a full garbage collection, and returns the freed pages to the kernel. */
  releaseMemory(): void;
}

let binding: Binding | undefined;

/** Loads the addon at first use, so that importing the package needs nothing native. */
export function loadBinding(): Binding {
  try {
    binding ??= loadAddon<Binding>(lipcAddonPath());
  } catch (error) {
    throw new Error(
      `The LIPC addon did not load (${messageOf(error).split('\n')[0]}). On a Kindle, start through ` +
        'bin/kindle-mqtt; on a Linux computer, run "npm run build" in a checkout.',
      { cause: error },
    );
  }
  return binding;
}
