import { quoted } from '../common/text.js';
import { zoneNameOf } from '../common/time-zone.js';
import type { ReadingSettings } from '../kindle/books.js';
import type { Section } from './section.js';

const DEFAULT_IDLE_MINUTES = 5;
const MAX_IDLE_MINUTES = 24 * 60;
const MAX_PATTERNS = 100;
const MAX_PATTERN_LENGTH = 200;

function patternProblem(pattern: string): string | undefined {
  if (pattern.length > MAX_PATTERN_LENGTH)
    return `has a pattern of more than ${MAX_PATTERN_LENGTH} characters. Shorten it`;
  // In double quotes, TOML turns the \b of "documents\books" into a control character.
  if (/\p{Control}/u.test(pattern)) return 'has a backslash inside double quotes. Write / between folders';
  if (!/[^/\\]/.test(pattern)) return 'has an empty pattern. Remove it';
  return undefined;
}

function timeZoneOf(section: Section): string | undefined {
  const typed = section.text('time_zone');
  const name = typed && zoneNameOf(typed);
  if (typed && !name)
    throw section.error('time_zone', `cannot be ${quoted(typed)}. Use a name such as "Europe/Berlin"`);
  return name;
}

/** The section [reading]. */
export function readingOf(section: Section): ReadingSettings {
  return {
    details: section.boolean('details') ?? true,
    highlights: section.boolean('highlights') ?? false,
    idleMinutes: section.integer('idle_minutes', 0, MAX_IDLE_MINUTES) ?? DEFAULT_IDLE_MINUTES,
    ignore: section.texts('ignore', '*.pdf', MAX_PATTERNS, patternProblem),
    timeZone: timeZoneOf(section),
  };
}
