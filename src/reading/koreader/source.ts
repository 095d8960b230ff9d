import { Timer } from '../../common/clock.js';
import { namesOf } from '../../kindle/books.js';
import type { Context, Source } from '../../state/source.js';
import type { Books, Stay } from '../books.js';
import type { KoreaderChannel } from './channel.js';
import type { KoreaderBook, KoreaderReport } from './report.js';

const UPDATE_EVERY_MS = 5000;
/** A process that is killed says nothing, so it is looked for while the screen is on. */
const ALIVE_CHECK_MS = 10_000;

/** Follows what the KOReader plugin reports. */
export class Koreader implements Source {
  private run: string | undefined;
  private highlightsSeen = 0;
  private open: { stay: Stay; book: KoreaderBook; told: string } | undefined;
  private stopped = false;
  private readonly pause: Timer;
  private readonly aliveCheck: Timer;

  constructor(
    private readonly context: Context,
    private readonly books: Books,
    private readonly channel: Pick<KoreaderChannel, 'start' | 'read' | 'stop'>,
  ) {
    this.pause = new Timer(context.clock);
    this.aliveCheck = new Timer(context.clock);
    context.state.on('value', (topic) => {
      if (this.run && (topic === 'SCREEN_STATE' || topic === 'APP')) this.read();
    });
  }

  start(): void {
    this.channel.start(() => this.read());
    this.read(true);
  }

  stop(): void {
    this.stopped = true;
    this.channel.stop();
    this.update();
    this.pause.clear();
    this.aliveCheck.clear();
  }

  /** What a report holds `atStart` has happened before, and brings no event. */
  private read(atStart: boolean = false): void {
    if (this.stopped) return;
    const { state } = this.context;
    const report = this.channel.read();
    const sameRun = report?.run === this.run;
    this.run = report?.run;
    if (!sameRun) this.highlightsSeen = 0;
    if (report) this.tellHighlights(report, atStart);

    if (!sameRun || report?.book?.path !== this.open?.book.path)
      this.close(sameRun ? report?.closed : undefined);
    if (report?.book) {
      this.open ??= { stay: this.books.open(atStart), book: report.book, told: '' };
      this.open.book = report.book;
    }
    const screenIsOff = state.get('SCREEN_STATE') === '0';
    if (!this.pause.running || screenIsOff) this.update();
    if (screenIsOff) this.pause.clear();
    if (report && !screenIsOff) this.aliveCheck.set(ALIVE_CHECK_MS, () => this.read());
    else this.aliveCheck.clear();
    state.setKoreader(report && (report.book ? 'reading' : 'browsing'));
  }

  private update(): void {
    const { open } = this;
    const text = JSON.stringify(open?.book);
    if (!open || text === open.told) return;
    open.told = text;
    open.stay.update({ ...open.book, reader: 'koreader' });
    this.pause.set(UPDATE_EVERY_MS, () => this.update());
  }

  private close(lastState: KoreaderBook | undefined): void {
    const { open } = this;
    if (!open) return;
    if (lastState?.path === open.book.path) open.book = lastState;
    this.update();
    this.pause.clear();
    this.open = undefined;
    open.stay.leave();
    open.stay.end();
  }

  private tellHighlights({ highlights }: KoreaderReport, quietly: boolean): void {
    for (const { number, path, title, ...passage } of highlights) {
      if (number <= this.highlightsSeen) continue;
      this.highlightsSeen = number;
      const names = { ...namesOf({ reader: 'koreader', path, title, authors: [] }), ...passage };
      if (!quietly) this.books.tell({ event_type: 'highlight', reader: 'koreader', names });
    }
  }
}
