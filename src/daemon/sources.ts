import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import { AmazonReader } from '../reading/amazon/source.js';
import { Books } from '../reading/books.js';
import { Koreader } from '../reading/koreader/source.js';
import { ReadingTime } from '../reading/reading-time.js';
import { BusSource } from '../state/bus.js';
import type { Context, Source } from '../state/source.js';
import { EventPublisher } from './events.js';
import type { World } from './world.js';

/** The Kindle's half of the daemon: all that fills the DeviceState, and the events that come of it. */
export class Sources {
  readonly bus: BusSource;
  private readonly all: Source[];
  private readonly events: EventPublisher;

  /** `run` tells this start's events from those of any other. */
  constructor(context: Context, world: World, outbox: Outbox, run: string) {
    this.bus = new BusSource(context);
    const time = new ReadingTime(context, world.record);
    const books = new Books(context.state, world.record, time);
    this.events = new EventPublisher(context.state, outbox, run);
    // KOReader starts first, or READING would be 0 for a moment when the daemon starts under it.
    this.all = [
      new Koreader(context, books, world.koreader),
      this.bus,
      new AmazonReader(context, books, world.library),
      time,
    ];
  }

  configure(config: Config): void {
    this.events.configure(config);
  }

  async start(): Promise<void> {
    for (const source of this.all) await source.start();
  }

  /** Call it while delivery is still running. */
  async stop(): Promise<void> {
    await Promise.all(this.all.map((source) => source.stop()));
  }

  /** Call it once delivery has stopped, to store what the broker has confirmed meanwhile. */
  async close(): Promise<void> {}
}
