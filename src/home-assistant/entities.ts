import {
  type Control,
  EVENT_TYPES,
  HEARTBEAT_SECONDS,
  PASSING_EVENTS,
  type Topic,
} from '../kindle/topics.js';

/** One component of the discovery message, before its topics and id are added. */
export interface Entity {
  platform: string;
  name: string;
  [option: string]: unknown;
}

const BINARY = { platform: 'binary_sensor', payload_on: '1', payload_off: '0' };
const NUMBER = { platform: 'sensor', state_class: 'measurement' };
const DIAGNOSTIC = { entity_category: 'diagnostic' };
/** Home Assistant makes a longer state unknown. */
export const TEXT = { platform: 'sensor', value_template: '{{ value[:255] }}' };

const STALE_EVENT_MS = 120_000;
/** Home Assistant takes every message for a new event, but drops `{}`. The last event's fields are its attributes. */
const NEW_EVENTS_ONLY = [
  '{% set new, last = value_json | default({}), this.attributes %}',
  "{{ '{}' if 'seq' not in new",
  " or new.get('run', 0) == last.get('run') and new.seq <= last.seq",
  ` or new.age_ms > ${STALE_EVENT_MS} and new.event_type in ${JSON.stringify(PASSING_EVENTS).replaceAll('"', "'")}`,
  ' else value }}',
].join('');

/** These get the attributes `opening` and `age_ms`. */
export const OPENING_SENSORS: readonly string[] = ['SCREEN_STATE', 'READING'] satisfies Topic[];

/** None has an availability topic, so each keeps its value while the Kindle sleeps. */
export const SENSORS: Record<
  Exclude<Topic, 'LISTENING' | 'BOOK_INFO' | 'READING_LOG' | 'READING_CHART'>,
  Entity
> = {
  NIGHT_MODE: { ...BINARY, name: 'Night mode', icon: 'mdi:weather-night' },
  SCREEN_STATE: { ...BINARY, name: 'Screen', icon: 'mdi:tablet' },
  BATTERY_STATE: { ...NUMBER, name: 'Battery', device_class: 'battery', unit_of_measurement: '%' },
  CHARGING: { ...BINARY, name: 'Charging', device_class: 'battery_charging' },
  CONNECTED: {
    ...BINARY,
    ...DIAGNOSTIC,
    name: 'Connected',
    device_class: 'connectivity',
    off_delay: 3 * HEARTBEAT_SECONDS,
  },
  APP: { ...TEXT, ...DIAGNOSTIC, name: 'App' },
  READING: { ...BINARY, name: 'Reading', icon: 'mdi:book-open-page-variant' },
  // Nobody has confirmed the shape of this JSON, so anything but an object gives no attributes.
  BOOK: {
    ...TEXT,
    name: 'Book',
    json_attributes_template: "{{ value if value_json is defined and value_json is mapping else '{}' }}",
  },
  BOOK_FILE: { ...TEXT, name: 'Book file', icon: 'mdi:book' },
  BOOK_TITLE: { ...TEXT, name: 'Book title', icon: 'mdi:book-open-variant' },
  BOOK_AUTHOR: { ...TEXT, name: 'Book author', icon: 'mdi:account-edit' },
  BOOK_PROGRESS: { ...NUMBER, name: 'Book progress', icon: 'mdi:percent', unit_of_measurement: '%' },
  BOOK_COVER: { platform: 'image', name: 'Book cover', content_type: 'image/jpeg' },
  READING_TIME: {
    platform: 'sensor',
    name: 'Reading time',
    device_class: 'duration',
    unit_of_measurement: 's',
    state_class: 'total_increasing',
  },
  FRONTLIGHT: { ...NUMBER, name: 'Front light', icon: 'mdi:brightness-6' },
  WARMTH: { ...NUMBER, name: 'Warmth', icon: 'mdi:weather-sunset' },
  WIFI_SIGNAL: { ...NUMBER, ...DIAGNOSTIC, name: 'Wi-Fi signal', icon: 'mdi:wifi' },
  LAST_SEEN: { platform: 'sensor', ...DIAGNOSTIC, name: 'Last seen', device_class: 'timestamp' },
  EVENT: { platform: 'event', name: 'Event', event_types: EVENT_TYPES, value_template: NEW_EVENTS_ONLY },
};

/** The fields of BOOK_INFO that have no topic of their own. Only KOReader gives them. */
export const BOOK_FIELDS: Record<string, Entity> = {
  page: {
    ...NUMBER,
    name: 'Page',
    icon: 'mdi:file-outline',
    value_template: "{{ (value_json | default({})).get('page') }}",
  },
  chapter: {
    platform: 'sensor',
    name: 'Chapter',
    icon: 'mdi:bookmark-outline',
    value_template: "{{ (value_json | default({})).get('chapter', 'None')[:255] }}",
  },
};

export const CONTROL_ENTITIES: Record<Control, Entity> = {
  page: { platform: 'button', name: 'Next page', payload_press: 'next' },
  night_mode: { ...BINARY, platform: 'switch', name: 'Night mode', icon: 'mdi:weather-night' },
  screen: { ...BINARY, platform: 'switch', name: 'Screen', icon: 'mdi:tablet' },
  frontlight: { platform: 'number', name: 'Front light', icon: 'mdi:brightness-6', min: 0, step: 1 },
  warmth: { platform: 'number', name: 'Warmth', icon: 'mdi:weather-sunset', min: 0, step: 1 },
  message: { platform: 'notify', name: 'Message', icon: 'mdi:message-text' },
};
