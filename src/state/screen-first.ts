import { Timer } from '../common/clock.js';
import { meaningOf } from '../kindle/meanings.js';
import type { LipcEvent } from '../lipc/lipc.js';
import type { DeviceState } from './device-state.js';
import type { Bus } from './source.js';

/** This is long enough for a connection on a fast network to be made and written to. */
const SCREEN_FIRST_MS = 2;

type Listener = (event: LipcEvent) => void;

export interface ScreenFirstBus extends Bus {
  /** Handles the events that have been put off, at once. */
  catchUp(): void;
}

/**
 * Gives a bus on which a change of the screen is announced as `screenChanging`, ahead of the event itself. All the work
 * that the event causes is put off for a moment, so that SCREEN_STATE leaves first. Events that come meanwhile keep their order.
 */
export function withScreenFirst(lipc: Bus, state: DeviceState): ScreenFirstBus {
  const timer = new Timer(state.clock);
  const deferred: [Listener, LipcEvent][] = [];
  const catchUp = (): void => {
    timer.clear();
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
        timer.set(SCREEN_FIRST_MS, catchUp);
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
