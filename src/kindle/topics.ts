/** The topics that no rule may take. The list cannot grow: config files that were valid must stay so. */
export const RESERVED_TOPICS = [
  'SCREEN_STATE',
  'BATTERY_STATE',
  'CHARGING',
  'CONNECTED',
  'LISTENING',
  'APP',
  'READING',
  'BOOK',
  'BOOK_FILE',
  'FRONTLIGHT',
  'WARMTH',
  'WIFI_SIGNAL',
  'LAST_SEEN',
  'EVENT',
] as const;

/** Every topic of our own, under the prefix. All but EVENT are retained. */
export const TOPICS = [
  ...RESERVED_TOPICS,
  'BOOK_TITLE',
  'BOOK_AUTHOR',
  'BOOK_PROGRESS',
  'BOOK_INFO',
  'BOOK_COVER',
  'READING_TIME',
  'READING_LOG',
  'READING_CHART',
  'NIGHT_MODE',
] as const;

export type Topic = (typeof TOPICS)[number];

/** What `reading.details = false` keeps off the broker. */
export const BOOK_TOPICS = TOPICS.filter((topic) => topic.startsWith('BOOK'));

/** The events of the screen and the charger. They matter only while they are fresh, so they are not stored. */
export const PASSING_EVENTS = ['screen_on', 'screen_off', 'charging', 'not_charging'] as const;
export const EVENT_TYPES = [
  ...PASSING_EVENTS,
  'book_opened',
  'book_closed',
  'book_finished',
  'highlight',
] as const;

/** How often CONNECTED is repeated while the Kindle is in use. */
export const HEARTBEAT_SECONDS = 300;

/** Tells one EVENT from all others. `run` is new at each start of the daemon, and `seq` counts within it. */
export interface EventId {
  run: string;
  seq: number;
}

/** What an EVENT says, before the publisher adds its number and age. */
export interface Occurrence {
  event_type: (typeof EVENT_TYPES)[number];
  reason?: string;
  reader?: string;
  seconds?: number;
  progress?: number;
  /** The fields that name a book or quote it. */
  names?: object;
}

/** What `control.allow` may name, and the topic whose `/set` each one listens to. */
export const CONTROLS = {
  screen: 'SCREEN_STATE',
  frontlight: 'FRONTLIGHT',
  warmth: 'WARMTH',
  message: 'MESSAGE',
  page: 'PAGE',
  night_mode: 'NIGHT_MODE',
} as const;
export type Control = keyof typeof CONTROLS;

/** powerd has no property for the warmest level. The front light's own maximum is `flMaxIntensity`. */
export const USUAL_MAX_LEVEL = 24;

/** This is sent in place of an empty text, which would delete a retained topic. Home Assistant shows it as unknown. */
export const NO_VALUE = 'None';
