// The list of book events and highlights that the broker has not confirmed.
import { type Book, namesOf, progressOf, type ReadingSettings } from '../kindle/books.js';
import type { Occurrence } from '../kindle/topics.js';
import { isIgnored } from './ignore.js';
import { MAX_EVENTS, type StoredEvent } from './log-state.js';

/** The fields that every book event takes from its book. */
export function fieldsOf(book: Book, { details }: ReadingSettings): Omit<Occurrence, 'event_type'> {
  return { reader: book.reader, progress: progressOf(book), names: details ? namesOf(book) : undefined };
}

/** Whether the settings let an event leave the Kindle. One that has no path could be of an ignored book. */
export function isAllowed({ path, occurrence }: StoredEvent, settings: ReadingSettings): boolean {
  if (path === undefined ? settings.ignore.length > 0 : isIgnored(path, settings.ignore)) return false;
  return occurrence.event_type !== 'highlight' || (settings.details && settings.highlights);
}

/** The newest events that keep to the limits. `elapsedMs` is the present on the scale of their times. */
export function withinLimits(events: readonly StoredEvent[], elapsedMs: number): StoredEvent[] {
  let bytes = 0;
  const lastUnfit = events.findLastIndex(({ occurrence, at }, index) => {
    bytes += Buffer.byteLength(JSON.stringify(occurrence));
    const tooMany = events.length - index > MAX_EVENTS.count;
    return tooMany || bytes > MAX_EVENTS.bytes || elapsedMs - at > MAX_EVENTS.ageMs;
  });
  return events.slice(lastUnfit + 1);
}
