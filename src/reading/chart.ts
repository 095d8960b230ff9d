// The picture in READING_CHART: a bar for each day of four weeks.
// Dates are formatted by hand, because the first use of Intl costs 1.6 MB of memory.

const DAYS = 28;
const DAY_SECONDS = 86_400;
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const WIDTH = 480;
const HEIGHT = 270;
const PLOT = { left: 52, top: 80, bottom: 236 };
const DAY_WIDTH = 14;
const BAR_WIDTH = 10;
/** A day with any reading gets a bar that can be seen, also beside a very long day. */
const MIN_BAR_HEIGHT = 2;

/** The scale has three steps of one of these sizes, in minutes. The largest covers a whole day. */
const SCALE_STEPS = [5, 10, 20, 30, 60, 90, 120, 180, 240, 300, 480];

/** The picture cannot know the theme of the page that shows it, so it brings its own background. */
const COLORS = { background: '#22303c', title: '#fff', text: '#c5d0da', grid: '#465563', bar: '#5cc2f2' };

interface Day {
  date: Date;
  seconds: number;
}

/** Dates are handled as midnights in UTC, where every day has the same length. */
function fourWeeks(days: Record<string, number>, lastDate: string): Day[] {
  return Array.from({ length: DAYS }, (_, index) => {
    const date = new Date(Date.parse(lastDate) - (DAYS - 1 - index) * DAY_SECONDS * 1000);
    const seconds = days[date.toISOString().slice(0, 10)] ?? 0;
    return { date, seconds: seconds > 0 ? Math.min(seconds, DAY_SECONDS) : 0 };
  });
}

function dayAndMonth(date: Date): string {
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

/** Such as "3 Feb – 2 Mar 2026". The first date has a year only where that differs. */
function periodOf(first: Date, last: Date): string {
  const firstYear = first.getUTCFullYear() === last.getUTCFullYear() ? '' : ` ${first.getUTCFullYear()}`;
  return `${dayAndMonth(first)}${firstYear} – ${dayAndMonth(last)} ${last.getUTCFullYear()}`;
}

function totalOf(seconds: number): string {
  if (seconds === 0) return 'No reading';
  if (seconds < 60) return 'Under 1 min in all';
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min in all` : `${Math.floor(minutes / 60)} h ${minutes % 60} min in all`;
}

function text(x: number, y: number, content: string | number, attributes = ''): string {
  return `<text x="${x}" y="${y}"${attributes}>${content}</text>`;
}

const centerOf = (index: number): number => PLOT.left + (index + 0.5) * DAY_WIDTH;

/** The grid lines with their minutes, and a date under every seventh bar, the last one included. */
function axes(shown: Day[], step: number): string[] {
  const scale = [0, 1, 2, 3].map((line) => {
    const y = PLOT.bottom - (line * (PLOT.bottom - PLOT.top)) / 3;
    const rule = `<path d="M${PLOT.left} ${y}h${DAYS * DAY_WIDTH}" stroke="${COLORS.grid}"/>`;
    return rule + text(PLOT.left - 8, y + 5, line * step, ' text-anchor="end"');
  });
  const dates = shown.map(({ date }, index) => {
    if (index % 7 !== 6) return '';
    const tick = `<path d="M${centerOf(index)} ${PLOT.bottom}v6" stroke="${COLORS.text}"/>`;
    return tick + text(centerOf(index), PLOT.bottom + 21, dayAndMonth(date), ' text-anchor="middle"');
  });
  return [...scale, ...dates];
}

function bars(shown: Day[], step: number): string[] {
  return shown.map(({ seconds }, index) => {
    if (seconds === 0) return '';
    const share = seconds / 60 / (3 * step);
    const height = Math.max(MIN_BAR_HEIGHT, Math.round(share * (PLOT.bottom - PLOT.top)));
    const x = centerOf(index) - BAR_WIDTH / 2;
    return `<rect x="${x}" y="${PLOT.bottom - height}" width="${BAR_WIDTH}" height="${height}"/>`;
  });
}

/**
 * An SVG of minutes per day, for the four weeks that end with `lastDate`. `days` maps a local date such as
 * `2026-03-02` to seconds. The picture may be shown days later, so it gives dates and never says "today".
 */
export function chartOf(days: Record<string, number>, lastDate: string): string {
  const shown = fourWeeks(days, lastDate);
  const seconds = shown.map((day) => day.seconds);
  const step = SCALE_STEPS.find((size) => 3 * size * 60 >= Math.max(...seconds)) as number;
  const period = periodOf((shown[0] as Day).date, new Date(lastDate));
  const total = totalOf(seconds.reduce((sum, day) => sum + day));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}"`,
    ` font-family="Roboto,Helvetica,Arial,sans-serif" font-size="14" fill="${COLORS.text}">`,
    `<title>Minutes read per day, ${period}</title>`,
    `<path d="M0 0h${WIDTH}v${HEIGHT}H0z" fill="${COLORS.background}"/>`,
    text(18, 32, 'Minutes read per day', ` font-size="18" fill="${COLORS.title}"`),
    text(18, 54, period),
    text(WIDTH - 18, 54, total, ' text-anchor="end"'),
    ...axes(shown, step),
    `<g fill="${COLORS.bar}">${bars(shown, step).join('')}</g></svg>`,
  ].join('');
}
