import { meaningOf } from '../kindle/meanings.js';
import type { LipcEvent } from '../lipc/lipc.js';
import type { DeviceState } from './device-state.js';
import type { Bus } from './source.js';

type Listener = (event: LipcEvent) => void;

export interface ScreenFirstBus extends Bus {
  /** Handles the events that have been put off, at once. */
  catchUp(): void;
}

/** Runs `work` after one more round of the event loop, in which a socket that has just connected gets its first write. */
export function afterPendingIo(work: () => void): void {
  setImmediate(() => setImmediate(work));
}

/**
 * Gives a bus on which a change of the screen is announced as `screenChanging`, ahead of the event itself. All the work
 * that the event causes is put off by `defer`, so that SCREEN_STATE leaves first. Events that come meanwhile keep their order.
 */
export function withScreenFirst(
  lipc: Bus,
  state: DeviceState,
  defer: (work: () => void) => void,
): ScreenFirstBus {
  const deferred: [Listener, LipcEvent][] = [];
  const catchUp = (): void => {
    for (const [listener, event] of deferred.splice(0)) listener(event);
  };
  const ordered =
    (listener: Listener): Listener =>
    (event) => {
      if (deferred.length === 0) {
        const [topic, payload] = meaningOf(event.service, event.name, event.params)?.value ?? [];
        const before = topic === 'SCREEN_STATE' ? state.get(topic) : undefined;
        if (before === undefined || payload === undefined || payload === before) return listener(event);
        state.emit('screenChanging', payload);
        defer(catchUp);
      }
      deferred.push([listener, event]);
    };
  return {
    catchUp,
    get: lipc.get.bind(lipc),
    getAny: lipc.getAny.bind(lipc),
    set: lipc.set.bind(lipc),
    subscribe: ((service: string, event: string, listener: Listener) =>
      lipc.subscribe(service, event, ordered(listener))) as Bus['subscribe'],
    subscribeAll: (service, listener) => lipc.subscribeAll(service, ordered(listener as Listener)),
  };
}
