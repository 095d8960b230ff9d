import { Timer } from '../../common/clock.js';
import { bookInHistory, bookInUri } from '../../kindle/books.js';
import { ANNOTATIONS, APPMGRD, READER_APP } from '../../lipc/catalogue.js';
import type { Context, Source } from '../../state/source.js';
import type { Books } from '../books.js';
import { AmazonBook, WRITTEN_AFTER_MS } from './followed-book.js';
import type { Library } from './library.js';

/** How long the last book waits to hear that no other is open. */
const RECALL_MS = 3000;
/** Books whose last write is still awaited. Beyond that, the oldest makes do with what it has. */
const MAX_FOLLOWED = 4;

/** Finds out which book Amazon's own reader has open. */
export class AmazonReader implements Source {
  private open: AmazonBook | undefined;
  /** The newest last. */
  private readonly followed: AmazonBook[] = [];
  /** Counts what appmgrd has said, so that a slow search can be told from a current one. */
  private news = 0;
  private stopped = false;
  private readonly timer: Timer;

  constructor(
    private readonly context: Context,
    private readonly books: Books,
    private readonly library: Library,
  ) {
    const { state, clock } = context;
    this.timer = new Timer(clock);
    state.on('koreader', () => state.koreaderRuns && this.leave());
    state.on('value', (topic, payload, before) => {
      if (this.stopped) return;
      if (topic === 'APP') this.appChanged(payload === READER_APP, before);
      if (topic === 'SCREEN_STATE' && payload === '0') this.open?.awaitWrite();
      // The last chance before the suspend.
      if (topic === 'CONNECTED' && payload === '0') this.followed.at(-1)?.lookOnceMore();
    });
  }

  async start(): Promise<void> {
    this.timer.set(RECALL_MS, () => this.recall());
    await this.context.lipc.subscribe(APPMGRD, 'historyChange', ({ params }) => {
      const path = bookInHistory(params);
      if (path === undefined || path === this.open?.path || this.stopped) return;
      this.leave();
      if (path) this.enter(path, false);
      else this.recall();
    });
  }

  stop(): void {
    this.stopped = true;
    this.news++;
    this.timer.clear();
    for (const book of this.followed) book.stop();
  }

  private appChanged(isReader: boolean, before: unknown): void {
    const atStart = before === undefined;
    if (isReader && !this.open && !this.context.state.koreaderRuns) {
      // Later on, historyChange should be about to tell.
      this.timer.set(atStart ? 0 : WRITTEN_AFTER_MS, () => void this.search(atStart));
    } else if (!isReader) {
      if (before === READER_APP) this.leave();
      this.recall();
    }
  }

  private enter(path: string, quietly: boolean): void {
    this.context.state.amazonIsBack();
    this.open = this.follow(path, quietly);
    if (!quietly) this.open.awaitWrite();
  }

  private leave(): void {
    this.news++;
    this.timer.clear();
    this.open?.leave();
    this.open = undefined;
  }

  private follow(path: string, quietly: boolean): AmazonBook {
    const { last } = this.books;
    const earlier = last?.path === path && last.reader === 'kindle' ? last : undefined;
    const book = new AmazonBook(path, earlier, this.books.open(quietly), this.library, this.context.clock);
    if (this.followed.push(book) > MAX_FOLLOWED) this.followed.shift()?.stop();
    return book;
  }

  /** With no book open, the topics are those of the one opened last. */
  private recall(): void {
    const { last, anyShown } = this.books;
    if (!last || anyShown || this.followed.length > 0) return;
    if (last.reader === 'kindle') this.follow(last.path, true);
    else this.books.open(true).update(last);
  }

  /** The reader is in front, and no event has named its book. Older firmware has neither of the two properties. */
  private async search(quietly: boolean): Promise<void> {
    const { lipc } = this.context;
    const news = this.news;
    const ways = [
      async () => bookInUri(await lipc.get(APPMGRD, 'activeContext')),
      async () => {
        const { cdeKey } = JSON.parse(await lipc.get(ANNOTATIONS, 'getCurrentBookMetadata'));
        return typeof cdeKey === 'string' ? (await this.library.byKey(cdeKey))?.path : undefined;
      },
      async () => (await this.library.latest())?.path,
    ];
    for (const way of ways) {
      const path = await way().catch(() => undefined);
      if (news !== this.news || this.open) return;
      if (path) return this.enter(path, quietly);
    }
    this.recall();
  }
}
