import type { HashRow } from '../lipc/binding.js';
import { APPMGRD, POWERD, READER_PLUGIN, WIFID } from '../lipc/catalogue.js';
import { bars, flag, level, type Parse, percent, screen, trimmed, verbatim } from './payloads.js';
import type { Topic } from './topics.js';

/** A property that gives a topic its value. */
export interface TopicProperty {
  topic: string;
  service: string;
  property: string;
  parse: Parse;
  /** Without this, the property is never read as a hash. */
  parseHash?: (rows: HashRow[]) => string;
  /** Seconds between reads while the screen is on, for a value whose changes no event reliably announces. */
  every?: number;
  /** It is also read whenever Wi-Fi connects or disconnects. */
  changesWithNetwork?: boolean;
  /** Why the property must not be read. */
  refusal?: string;
}

export const POLL_SECONDS = 15;

/** SCREEN_STATE comes first, because calls to one service are made in order and it is the most urgent. */
export const PROPERTIES: readonly (TopicProperty & { topic: Topic })[] = [
  { topic: 'SCREEN_STATE', service: POWERD, property: 'state', parse: screen },
  { topic: 'BATTERY_STATE', service: POWERD, property: 'battLevel', parse: percent },
  { topic: 'CHARGING', service: POWERD, property: 'isCharging', parse: flag },
  { topic: 'FRONTLIGHT', service: POWERD, property: 'flIntensity', parse: level, every: POLL_SECONDS },
  { topic: 'WARMTH', service: POWERD, property: 'currentAmberLevel', parse: level, every: POLL_SECONDS },
  { topic: 'WIFI_SIGNAL', service: WIFID, property: 'signalStrength', parse: bars, every: POLL_SECONDS },
  { topic: 'APP', service: APPMGRD, property: 'activeApp', parse: trimmed, every: POLL_SECONDS },
  { topic: 'BOOK', service: READER_PLUGIN, property: 'allReaderData', parse: verbatim, every: POLL_SECONDS },
];
