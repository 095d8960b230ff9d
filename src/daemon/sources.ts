import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import type { ReadingSettings } from '../kindle/books.js';
import { Reading, type ReadingParts } from '../reading/reading.js';
import { BusSource } from '../state/bus.js';
import type { Context, Source } from '../state/source.js';
import { UsbDrive } from '../state/usb-drive.js';
import { ConfigRecheck } from './config-recheck.js';
import { EventPublisher } from './events.js';
import { MemoryKeeper } from './memory.js';
import type { World } from './world.js';

/** The Kindle's half of the daemon: all that fills the DeviceState, and the events that come of it. */
export class Sources {
  readonly bus: BusSource;
  private readonly events: EventPublisher;
  private readonly memory: MemoryKeeper | undefined;
  private readonly others: Source[];
  private readonly readingParts: ReadingParts;
  private reading: Reading | undefined;
  private readingSettings: ReadingSettings | undefined;
  private prefix = '';
  private stopped = false;

  /** `run` tells this start's events from those of any other. */
  constructor(
    private readonly context: Context,
    world: World,
    outbox: Outbox,
    run: string,
  ) {
    const { ownDrive, reloadConfig } = world;
    this.bus = new BusSource(context);
    this.events = new EventPublisher(context.state, outbox, run);
    this.readingParts = {
      ...world,
      nextEventId: () => this.events.nextId(),
      sendEvent: (event) => this.events.sendBookEvent(event),
      // The publisher's own `configure` comes next, and queues the topic's present value again.
      sendOnlyNewest: (topic) => outbox.discardWaiting(`${this.prefix}/${topic}`),
    };
    this.others = [
      new UsbDrive(context, { ownDrive, rereadCharging: () => this.bus.read('CHARGING') }),
      ...(reloadConfig ? [new ConfigRecheck(context, reloadConfig)] : []),
    ];
    this.memory = world.ownsProcess ? new MemoryKeeper(context) : undefined;
    context.state.on('driveMode', (on) => on && ownDrive?.stepAside());
  }

  /** Call it before `start`, and when the config has changed. */
  configure({ device, reading }: Config): void {
    this.events.topic = `${device.prefix}/EVENT`;
    this.readingSettings = reading;
    this.reading?.configure(reading);
    this.prefix = device.prefix;
  }

  /** The bus comes first, so that SCREEN_STATE is published before the reading log is even loaded. */
  async start(): Promise<void> {
    await this.bus.start();
    await this.memory?.start();
    if (this.stopped || !this.readingSettings) return;
    this.reading = new Reading(this.context, this.readingParts, this.readingSettings);
    await this.reading.start();
    for (const source of this.others) await source.start();
  }

  /** Call it while delivery is still running. */
  async stop(): Promise<void> {
    this.stopped = true;
    const stored = this.reading?.stop();
    for (const source of [this.bus, this.memory, ...this.others]) source?.stop();
    await stored;
  }

  /** Call it once delivery has stopped, to store what the broker has confirmed meanwhile. */
  async close(): Promise<void> {
    await this.reading?.close();
  }
}
