import { type Control, EVENT_TYPES, type Topic } from '../kindle/topics.js';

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

/** None has an availability topic, so each keeps its value while the Kindle sleeps. */
export const SENSORS: Record<Exclude<Topic, 'LISTENING'>, Entity> = {
  SCREEN_STATE: { ...BINARY, name: 'Screen', icon: 'mdi:tablet' },
  BATTERY_STATE: { ...NUMBER, name: 'Battery', device_class: 'battery', unit_of_measurement: '%' },
  CHARGING: { ...BINARY, name: 'Charging', device_class: 'battery_charging' },
  CONNECTED: { ...BINARY, ...DIAGNOSTIC, name: 'Connected', device_class: 'connectivity' },
  APP: { ...TEXT, ...DIAGNOSTIC, name: 'App' },
  READING: { ...BINARY, name: 'Reading', icon: 'mdi:book-open-page-variant' },
  // Nobody has confirmed the shape of this JSON, so anything but an object gives no attributes.
  BOOK: {
    ...TEXT,
    name: 'Book',
    json_attributes_template: "{{ value if value_json is defined and value_json is mapping else '{}' }}",
  },
  BOOK_FILE: { ...TEXT, name: 'Book file', icon: 'mdi:book' },
  FRONTLIGHT: { ...NUMBER, name: 'Front light', icon: 'mdi:brightness-6' },
  WARMTH: { ...NUMBER, name: 'Warmth', icon: 'mdi:weather-sunset' },
  WIFI_SIGNAL: { ...NUMBER, ...DIAGNOSTIC, name: 'Wi-Fi signal', icon: 'mdi:wifi' },
  LAST_SEEN: { platform: 'sensor', ...DIAGNOSTIC, name: 'Last seen', device_class: 'timestamp' },
  EVENT: { platform: 'event', name: 'Event', event_types: EVENT_TYPES },
};

export const CONTROL_ENTITIES: Record<Control, Entity> = {
  screen: { ...BINARY, platform: 'switch', name: 'Screen', icon: 'mdi:tablet' },
  frontlight: { platform: 'number', name: 'Front light', icon: 'mdi:brightness-6', min: 0, step: 1 },
  warmth: { platform: 'number', name: 'Warmth', icon: 'mdi:weather-sunset', min: 0, step: 1 },
};
