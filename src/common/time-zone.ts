// Named time zones, through Date. Intl.DateTimeFormat would do the same, but takes 1.6 MB that it never gives back.

/** Gives the milliseconds by which local time is ahead of UTC at a moment. */
export type TimeZone = (unixMs: number) => number;

const UTC_NAMES = /^(Etc\/)?(UTC|UCT|GMT|Universal|Zulu)$/i;
/** Every named place had its own solar time then, so only an unknown name gives no offset. */
const BEFORE_STANDARD_TIME = Date.UTC(1800, 0, 1);

/** This sets the zone of the whole process, in which nothing else uses local time. */
export function namedZone(name: string): TimeZone {
  return (unixMs) => {
    if (process.env.TZ !== name) process.env.TZ = name;
    return -new Date(unixMs).getTimezoneOffset() * 60_000;
  };
}

/** The spelling of a zone's name that `namedZone` needs, or undefined if there is no such zone. */
export function zoneNameOf(typed: string): string | undefined {
  if (UTC_NAMES.test(typed)) return 'UTC';
  const name = typed.replaceAll(' ', '_');
  const listed = Intl.supportedValuesOf('timeZone').find((zone) => zone.toLowerCase() === name.toLowerCase());
  if (listed) return listed;
  // That list has one name for each zone, and browsers also give others, such as Europe/Kyiv.
  return /^[A-Z]\w+(\/[\w+-]+){1,2}$/.test(name) && namedZone(name)(BEFORE_STANDARD_TIME) !== 0
    ? name
    : undefined;
}
