import { type Book, namesOf } from '../../kindle/books.js';
import type { ReadingTracker } from '../tracker.js';
import type { Clippings } from './clippings.js';

/** Turns the new entries of My Clippings.txt into facts for the reading log. */
export class AmazonHighlights {
  private checking = false;
  private checkAgain = false;

  /** `recentBooks` are those that an entry can be from. An entry has a title, but no path. */
  constructor(
    private readonly clippings: Pick<Clippings, 'check'>,
    private readonly tracker: ReadingTracker,
    private readonly recentBooks: () => Book[],
  ) {}

  /** Does nothing while the settings forbid highlights. */
  async check(): Promise<void> {
    this.checkAgain = true;
    if (this.checking) return;
    this.checking = true;
    while (this.checkAgain && this.allowed) {
      this.checkAgain = false;
      await this.readNewEntries();
    }
    this.checking = false;
  }

  private get allowed(): boolean {
    return this.tracker.settings.details && this.tracker.settings.highlights;
  }

  private async readNewEntries(): Promise<void> {
    const { tracker } = this;
    const before = tracker.state.positions.clippings;
    const { position, highlights } = await this.clippings.check(before);
    // A change of settings in the meantime has cleared the position, and what was found is void.
    if (position === before || !this.allowed || tracker.state.positions.clippings !== before) return;
    tracker.tell({ type: 'positioned', positions: { clippings: position } });
    for (const highlight of highlights) {
      const book = this.recentBooks().findLast((recent) => namesOf(recent).title === highlight.title);
      const passage = { ...highlight, file: book && namesOf(book).file };
      tracker.tell({ type: 'highlighted', reader: 'kindle', path: book?.path, passage });
    }
    void tracker.save();
  }
}
