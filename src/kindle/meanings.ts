import type { LipcValue } from '../lipc/binding.js';
import { APPMGRD, POWERD, WIFID } from '../lipc/catalogue.js';
import { bars, percent, trimmed } from './payloads.js';
import type { Occurrence, Topic } from './topics.js';

/** What one LIPC event tells us. */
export interface Meaning {
  /** A topic's new value. Without a payload, the event was not as expected and the topic is read instead. */
  value?: [topic: Topic, payload: string | undefined];
  /** No capture confirms the event, so it counts only if it changes the value, which is checked a little later. */
  unconfirmed?: boolean;
  occurrence?: Occurrence;
  /** Topics that may have changed with it. */
  reread?: Topic[];
  power?: 'preparingToSuspend' | 'suspending' | 'resuming' | 'woke';
  secondsAsleep?: number;
  /** A finger is on the screen. */
  touched?: boolean;
  network?: 'up' | 'down';
}

const SLEEP_REASONS: Record<number, string> = { 2: 'button', 3: 'timeout', 4: 'cover' };
const WAKE_REASONS: Record<number, string> = { 1: 'button', 6: 'cover' };

/** Every event that the daemon listens to. */
export const MEANINGS: Record<string, Record<string, (params: LipcValue[]) => Meaning>> = {
  [POWERD]: {
    goingToScreenSaver: ([reason]) => ({
      value: ['SCREEN_STATE', '0'],
      occurrence: { event_type: 'screen_off', reason: SLEEP_REASONS[Number(reason)] },
    }),
    outOfScreenSaver: ([reason]) => ({
      value: ['SCREEN_STATE', '1'],
      occurrence: { event_type: 'screen_on', reason: WAKE_REASONS[Number(reason)] },
    }),
    battLevelChanged: ([value]) => ({ value: ['BATTERY_STATE', percent(value)] }),
    charging: () => ({ value: ['CHARGING', '1'], occurrence: { event_type: 'charging' } }),
    notCharging: () => ({ value: ['CHARGING', '0'], occurrence: { event_type: 'not_charging' } }),
    userShutdown: () => ({
      value: ['SCREEN_STATE', '0'],
      occurrence: { event_type: 'screen_off' },
      unconfirmed: true,
    }),
    t1TimerReset: () => ({ touched: true }),
    readyToSuspend: () => ({ power: 'preparingToSuspend' }),
    suspending: () => ({ power: 'suspending' }),
    resuming: () => ({ power: 'resuming' }),
    wakeupFromSuspend: ([seconds]) => ({ power: 'woke', secondsAsleep: Math.max(0, Number(seconds) || 0) }),
  },
  [WIFID]: {
    cmConnected: () => ({ network: 'up', reread: ['WIFI_SIGNAL'] }),
    cmDisconnected: () => ({ network: 'down' }),
    cmIntfNotAvailable: () => ({ network: 'down' }),
    signalStrength: ([value]) => ({ value: ['WIFI_SIGNAL', bars(value)] }),
  },
  [APPMGRD]: {
    appActivating: ([active, app]) => ({
      value: ['APP', active === 1 ? trimmed(app) : undefined],
      reread: ['BOOK'],
    }),
    historyChange: () => ({ reread: ['BOOK'] }),
  },
};

export function meaningOf(service: string, event: string, params: LipcValue[]): Meaning | undefined {
  const events = MEANINGS[service];
  return events && Object.hasOwn(events, event) ? events[event]?.(params) : undefined;
}
