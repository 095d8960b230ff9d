// The entities that Home Assistant gets. A key or a platform must never change: users' entity ids and history hang on them.
import type { Book } from '../kindle/books.js';
import { type Control, EVENT_TYPES, HEARTBEAT_SECONDS, type Topic } from '../kindle/topics.js';
import {
  AGE_UNLESS_JUST_ON,
  field,
  fieldsAsAttributes,
  NEW_EVENTS_ONLY,
  OBJECT_AS_ATTRIBUTES,
  QUARTER_HOUR,
  SHORT_TEXT,
  textField,
} from './templates.js';

/** One component of the discovery message, before its topics and ids are added. */
export interface Entity {
  platform: string;
  name: string;
  [option: string]: unknown;
}

/** An entity that only shows something. */
export interface Sensor {
  key: string;
  topic: Topic;
  /** For a part of BOOK_INFO: the entity appears once a book has had this property. */
  bookProperty?: keyof Book;
  entity: Entity;
}

const BINARY = { platform: 'binary_sensor', payload_on: '1', payload_off: '0' };
const SWITCH = { ...BINARY, platform: 'switch' };
const NUMBER = { platform: 'sensor', state_class: 'measurement' };
const SECONDS = { platform: 'sensor', device_class: 'duration', unit_of_measurement: 's' };
const MINUTES = { ...SECONDS, unit_of_measurement: 'min' };
const DIAGNOSTIC = { entity_category: 'diagnostic' };
export const TEXT = { platform: 'sensor', value_template: SHORT_TEXT };

/** These sensors get the attributes `opening` and `age_ms`; see activations.ts. */
export const ACTIVATION_SENSORS: readonly string[] = ['SCREEN_STATE', 'READING'] satisfies Topic[];

/** None depends on CONNECTED for its availability, so each keeps its value while the Kindle sleeps. */
const WHOLE_TOPICS: Record<Exclude<Topic, 'LISTENING' | 'BOOK_INFO' | 'READING_LOG'>, Entity> = {
  SCREEN_STATE: {
    ...BINARY,
    name: 'Screen',
    icon: 'mdi:tablet',
    json_attributes_template: AGE_UNLESS_JUST_ON,
  },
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
  BOOK: { ...TEXT, name: 'Book', json_attributes_template: OBJECT_AS_ATTRIBUTES },
  BOOK_FILE: { ...TEXT, name: 'Book file', icon: 'mdi:book' },
  BOOK_TITLE: { ...TEXT, name: 'Book title', icon: 'mdi:book-open-variant' },
  BOOK_AUTHOR: { ...TEXT, name: 'Book author', icon: 'mdi:account-edit' },
  BOOK_PROGRESS: { ...NUMBER, name: 'Book progress', icon: 'mdi:percent', unit_of_measurement: '%' },
  BOOK_COVER: { platform: 'image', name: 'Book cover', content_type: 'image/jpeg' },
  READING_TIME: { ...SECONDS, name: 'Reading time', state_class: 'total_increasing' },
  READING_CHART: { platform: 'image', name: 'Reading chart', content_type: 'image/svg+xml' },
  NIGHT_MODE: { ...BINARY, name: 'Night mode', icon: 'mdi:weather-night' },
  FRONTLIGHT: { ...NUMBER, name: 'Front light', icon: 'mdi:brightness-6' },
  WARMTH: { ...NUMBER, name: 'Warmth', icon: 'mdi:weather-sunset' },
  WIFI_SIGNAL: { ...NUMBER, ...DIAGNOSTIC, name: 'Wi-Fi signal', icon: 'mdi:wifi' },
  LAST_SEEN: {
    platform: 'sensor',
    ...DIAGNOSTIC,
    name: 'Last seen',
    device_class: 'timestamp',
    value_template: QUARTER_HOUR,
  },
  EVENT: { platform: 'event', name: 'Event', event_types: EVENT_TYPES, value_template: NEW_EVENTS_ONLY },
};

const BOOK_INFO_PARTS: Omit<Sensor, 'topic'>[] = [
  {
    key: 'page',
    bookProperty: 'page',
    entity: {
      ...NUMBER,
      name: 'Page',
      icon: 'mdi:file-outline',
      value_template: field('page'),
      // As a text sensor of its own, the label would write a line in the logbook for every page.
      json_attributes_template: fieldsAsAttributes('page_label', 'pages'),
    },
  },
  {
    key: 'chapter',
    bookProperty: 'chapter',
    entity: { ...TEXT, name: 'Chapter', icon: 'mdi:bookmark-outline', value_template: textField('chapter') },
  },
  {
    key: 'book_seconds',
    bookProperty: 'seconds',
    entity: { ...SECONDS, name: 'Time in this book', value_template: field('seconds') },
  },
  {
    key: 'minutes_left',
    bookProperty: 'minutesLeft',
    entity: { ...MINUTES, name: 'Time left in book', value_template: field('minutes_left') },
  },
  {
    key: 'chapter_minutes_left',
    bookProperty: 'chapterMinutesLeft',
    entity: { ...MINUTES, name: 'Time left in chapter', value_template: field('chapter_minutes_left') },
  },
];

/**
 * A sleeping Kindle cannot correct a value at midnight. So nothing here is about today, and the streak is called the
 * latest one, which stays true after it has ended.
 */
const READING_LOG_PARTS: Record<string, Entity> = {
  streak: {
    platform: 'sensor',
    name: 'Latest streak',
    icon: 'mdi:fire',
    unit_of_measurement: 'days',
    value_template: field('streak'),
    json_attributes_template: fieldsAsAttributes('last_day'),
  },
  last_day: {
    platform: 'sensor',
    name: 'Last reading day',
    device_class: 'date',
    value_template: field('last_day'),
  },
  books_finished: {
    platform: 'sensor',
    name: 'Books finished',
    icon: 'mdi:book-check',
    state_class: 'total',
    value_template: field('books_finished'),
    json_attributes_template: fieldsAsAttributes('finished'),
  },
};

export const SENSORS: readonly Sensor[] = [
  ...Object.entries(WHOLE_TOPICS).map(([topic, entity]) => ({
    key: topic.toLowerCase(),
    topic: topic as Topic,
    entity,
  })),
  ...BOOK_INFO_PARTS.map((part): Sensor => ({ ...part, topic: 'BOOK_INFO' })),
  ...Object.entries(READING_LOG_PARTS).map(
    ([key, entity]): Sensor => ({ key, topic: 'READING_LOG', entity }),
  ),
];

function pageButton(name: string, payload_press: string, icon: string): Entity {
  return { platform: 'button', name, payload_press, icon };
}

/** The entities of each control, by their keys. */
export const CONTROL_ENTITIES: Record<Control, Record<string, Entity>> = {
  screen: { set_screen: { ...SWITCH, name: 'Screen', icon: 'mdi:tablet' } },
  frontlight: {
    set_frontlight: { platform: 'number', name: 'Front light', icon: 'mdi:brightness-6', min: 0, step: 1 },
  },
  warmth: { set_warmth: { platform: 'number', name: 'Warmth', icon: 'mdi:weather-sunset', min: 0, step: 1 } },
  message: { set_message: { platform: 'notify', name: 'Message', icon: 'mdi:message-text' } },
  night_mode: { set_night_mode: { ...SWITCH, name: 'Night mode', icon: 'mdi:weather-night' } },
  page: {
    next_page: pageButton('Next page', 'next', 'mdi:chevron-right'),
    previous_page: pageButton('Previous page', 'previous', 'mdi:chevron-left'),
    next_chapter: pageButton('Next chapter', 'next_chapter', 'mdi:chevron-double-right'),
    previous_chapter: pageButton('Previous chapter', 'previous_chapter', 'mdi:chevron-double-left'),
  },
};
