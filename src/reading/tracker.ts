import { Timer, within } from '../common/clock.js';
import { namedZone, type TimeZone } from '../common/time-zone.js';
import type { Book, ReadingSettings } from '../kindle/books.js';
import type { EventId, Occurrence } from '../kindle/topics.js';
import type { Context } from '../state/source.js';
import type { Fact, Moment, Reader } from './facts.js';
import { ReadingLog } from './log.js';
import type { ReadingLogFiles } from './log-files.js';
import type { LogState, StoredEvent } from './log-state.js';
import { ReadingTopics } from './topics.js';
import { totalsOf } from './totals.js';

const SAVE_EVERY_MS = 300_000;
/** The write is delayed so that READING 0 is published first. */
const SAVE_AFTER_READING_MS = 50;
/** Several confirmations share one write. */
const SAVE_AFTER_CONFIRMATION_MS = 500;
/** The longest that an event waits for the flash, or a book's name for the config file. */
const MAX_WAIT_MS = 2000;

/** What a reader has on the screen. `opening` is a book whose name is not known yet. */
export type Showing = 'book' | 'opening' | 'nothing';

export interface BookEvent {
  id: EventId;
  /** Its content at the moment of sending is what counts. */
  occurrence: Occurrence;
  ageMs: number;
  /** The event must not be sent before this has resolved. */
  stored: Promise<unknown>;
  /** Call it once the broker has confirmed the event, or it was dropped. */
  onDone(): void;
}

export interface TrackerParts {
  readingFiles: Pick<ReadingLogFiles, 'load' | 'write' | 'markOutdated'>;
  kindleZone(): TimeZone;
  /** Reads the config file, and calls `configure` if it has changed. */
  reloadConfig?(): Promise<unknown>;
  nextEventId(): EventId;
  /** Gives a function that withdraws the event. */
  sendEvent(event: BookEvent): () => void;
  /** Makes sure that no earlier value of a topic is still sent. */
  sendOnlyNewest(topic: string): void;
}

/** Runs the reading log: gives it the time, stores it, and publishes what comes of it. */
export class ReadingTracker {
  private readonly readingLog: ReadingLog;
  private readonly topics: ReadingTopics;
  private zone: TimeZone;
  private readonly showing: Partial<Record<Reader, Showing>> = {};
  private screenOn: boolean | undefined;
  private reading = false;
  private stopped = false;
  private configChecks = 0;
  private readonly withdrawals = new Map<StoredEvent, () => void>();
  private readonly saveTimer: Timer;
  private saving = Promise.resolve(true);
  private savedRevision = 0;

  constructor(
    private readonly context: Context,
    private readonly parts: TrackerParts,
    public settings: ReadingSettings,
  ) {
    this.saveTimer = new Timer(context.clock);
    this.zone = this.currentZone();
    const zone: TimeZone = (unixMs) => this.zone(unixMs);
    this.readingLog = new ReadingLog(parts.readingFiles.load(), settings, zone, this.now());
    this.topics = new ReadingTopics(context.state, this.readingLog.state, zone, settings);
  }

  get state(): Readonly<LogState> {
    return this.readingLog.state;
  }

  /** Publishes the stored totals, and sends the stored events again. */
  start(): void {
    const dropped = this.readingLog.trimEvents();
    if (dropped > 0) this.context.log.say('warn', `Dropped ${dropped} stored event(s), unsent for too long.`);
    for (const event of this.state.events) if (event.id) this.send(event, event.id, Promise.resolve());
    this.topics.showTotals(true);
    this.publish();
    if (this.readingLog.revision > 0) void this.save();
  }

  configure(settings: ReadingSettings): void {
    this.settings = settings;
    for (const event of this.readingLog.configure(settings, this.now())) {
      this.withdrawals.get(event)?.();
      this.withdrawals.delete(event);
    }
    this.zone = this.currentZone();
    for (const topic of this.topics.configure(settings)) this.parts.sendOnlyNewest(topic);
    this.publish();
    void this.save();
  }

  tell(fact: Fact): void {
    this.readingLog.apply(fact, this.now());
    if (fact.type === 'opened' && !fact.beforeStart) this.checkConfig();
    if (fact.type !== 'touched') this.publish();
  }

  describe(book: Book, cover?: Buffer): void {
    this.readingLog.apply({ type: 'described', book }, this.now());
    this.topics.useBook(book, cover);
    this.publish();
  }

  setShowing(reader: Reader, showing: Showing): void {
    if (showing === this.showing[reader]) return;
    this.showing[reader] = showing;
    this.publish();
  }

  setScreen(on: boolean): void {
    this.screenOn = on;
    this.publishReading();
  }

  /** Writes the log if it has changed, and then publishes its totals. Gives whether it is safe. */
  save(): Promise<boolean> {
    this.saving = this.saving.then(() => this.write());
    return this.saving;
  }

  /** Ends the count. Events that are confirmed after this are stored only by another `save`. */
  async stop(): Promise<void> {
    this.readingLog.apply({ type: 'reading', on: false }, this.now());
    this.stopped = true;
    this.saveTimer.clear();
    await this.save();
  }

  private now(): Moment {
    const { clock, state } = this.context;
    const [awakeMs, runningMs] = [Math.round(clock.now()), Math.round(state.clock.now())];
    return { awakeMs, runningMs, unixMs: clock.date().getTime() };
  }

  private currentZone(): TimeZone {
    const { timeZone } = this.settings;
    return timeZone ? namedZone(timeZone) : this.parts.kindleZone();
  }

  /** The owner may have just forbidden this book's name over USB, so nothing is said until the config has been read. */
  private checkConfig(): void {
    const reload = this.parts.reloadConfig?.();
    if (!reload) return;
    this.configChecks++;
    void within(this.context.clock, MAX_WAIT_MS, reload).then(() => {
      this.configChecks--;
      this.publish();
    });
  }

  /** The order is promised: whoever hears of READING or of `book_opened` already has the book's topics. */
  private publish(): void {
    if (this.configChecks === 0) this.topics.showBook();
    this.publishReading();
    if (this.configChecks === 0) this.sendNewEvents();
  }

  private publishReading(): void {
    const shown = Object.values(this.showing);
    if (this.stopped || this.screenOn === undefined || shown.length === 0) return;
    const on = this.screenOn && shown.some((showing) => showing !== 'nothing');
    if (on && (this.configChecks > 0 || !shown.includes('book'))) return;
    this.context.state.set('READING', on ? '1' : '0');
    if (on === this.reading) return;
    this.reading = on;
    this.readingLog.apply({ type: 'reading', on }, this.now());
    if (!on) this.saveIn(SAVE_AFTER_READING_MS);
    else if (!this.saveTimer.running) this.saveIn(SAVE_EVERY_MS);
  }

  private sendNewEvents(): void {
    const events = this.readingLog.numberEvents(this.parts.nextEventId);
    if (events.length === 0) return;
    // An event that is sent before it is stored could arise again after a power cut, with another id.
    const attempt = this.save().then((safe) => (safe ? undefined : this.parts.readingFiles.markOutdated()));
    const stored = within(this.context.clock, MAX_WAIT_MS, attempt);
    for (const event of events) if (event.id) this.send(event, event.id, stored);
    // The outbox keeps to the same limits, and logs what it drops.
    this.readingLog.trimEvents();
  }

  private send(event: StoredEvent, id: EventId, stored: Promise<unknown>): void {
    const onDone = (): void => {
      this.withdrawals.delete(event);
      this.readingLog.apply({ type: 'eventDone', event }, this.now());
      // While reading, the next regular write is soon enough.
      if (!this.saveTimer.running) this.saveIn(SAVE_AFTER_CONFIRMATION_MS);
    };
    const ageMs = this.state.clock.elapsedMs - event.at;
    this.withdrawals.set(
      event,
      this.parts.sendEvent({ id, occurrence: event.occurrence, ageMs, stored, onDone }),
    );
  }

  private saveIn(ms: number): void {
    if (this.stopped) return;
    this.saveTimer.set(ms, () => {
      if (this.reading) this.saveIn(SAVE_EVERY_MS);
      void this.save();
    });
  }

  private async write(): Promise<boolean> {
    const { readingLog } = this;
    readingLog.apply({ type: 'tick' }, this.now());
    const { revision, state } = readingLog;
    if (revision !== this.savedRevision) {
      // The owner may have changed the Kindle's zone, which no event announces.
      this.zone = this.currentZone();
      const totals = totalsOf(state);
      if (!(await this.parts.readingFiles.write(state))) return false;
      this.savedRevision = revision;
      this.topics.useTotals(totals);
    }
    this.topics.showTotals(!this.reading || this.stopped);
    if (this.configChecks === 0) this.topics.showBook();
    return true;
  }
}
