import { Timer } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Settings } from '../config/load.js';
import { Delivery, type Route } from '../delivery/delivery.js';
import { Outbox } from '../delivery/outbox.js';
import { birthTopic } from '../home-assistant/discovery.js';
import type { Identity } from '../kindle/identity.js';
import type { Network } from '../mqtt/connection.js';
import type { ReceivedMessage } from '../mqtt/packets.js';
import { BusSource } from '../state/bus.js';
import { DeviceState } from '../state/device-state.js';
import type { Bus, Source } from '../state/source.js';
import { Announcer } from './announcer.js';
import { Commands } from './commands.js';
import { Publisher } from './publisher.js';
import type { Store } from './store.js';

const FLUSH_MS = 2000;
/** What follows a wake waits this long, so that the screen's own message has the processor first. */
const AWAKE_MS = 5;
/** Every device hears Home Assistant's birth at once, so each answers after a random part of this. */
const BIRTH_SPREAD_MS = 2000;

/** All that the daemon takes from outside. */
export interface World {
  lipc: Bus;
  network: Network;
  log: Log;
  store: Store;
  identity: Identity;
}

/** The one place that joins the Kindle to the broker: sources, state, publisher, outbox, delivery. */
export class Daemon {
  private readonly state: DeviceState;
  private readonly bus: BusSource;
  private readonly sources: Source[];
  private readonly outbox: Outbox;
  private readonly publisher: Publisher;
  private readonly delivery: Delivery;
  private readonly announcer: Announcer;
  private readonly commands: Commands;
  private readonly birth: Timer;
  private readonly awake: Timer;

  /** `onAwake` runs after each wake of the kernel or the screen. */
  constructor(
    private readonly world: World,
    private settings: Settings,
    onAwake: () => void,
  ) {
    const { lipc, network, log } = world;
    const { clock } = network;
    const state = new DeviceState(clock);
    const context = { lipc, log, clock, state };
    this.state = state;
    this.bus = new BusSource(context);
    this.sources = [this.bus];

    const outbox = new Outbox(state.clock, log);
    const publisher = new Publisher(state, outbox, log);
    const delivery = new Delivery(outbox, network, log);
    this.outbox = outbox;
    this.publisher = publisher;
    this.delivery = delivery;
    this.announcer = new Announcer({ ...world, ...context, publisher, outbox });
    this.commands = new Commands(lipc, (topic) => this.bus.read(topic), clock, log);
    this.birth = new Timer(clock);
    this.awake = new Timer(clock);

    state.on('network', (up) => (up ? delivery.retryNow() : delivery.dropConnection()));
    state.on('screenOn', () => delivery.retrySoon());
    state.on('resumed', () => {
      delivery.dropConnection();
      delivery.retryNow();
    });
    for (const wake of ['resumed', 'screenOn'] as const)
      state.on(wake, () => this.awake.set(AWAKE_MS, onAwake));
  }

  async start(): Promise<void> {
    this.configure();
    // Not sooner, or a connection that should be held would end for lack of news.
    this.state.once('value', () => this.connect());
    for (const source of this.sources) await source.start();
    await this.bus.useRules(this.settings.rules);
  }

  async apply(settings: Settings): Promise<void> {
    this.settings = settings;
    this.configure();
    this.connect();
    await this.bus.useRules(settings.rules);
  }

  /** Events were lost. */
  readAll(): void {
    this.bus.read();
  }

  /** Says CONNECTED 0, and tries briefly to send what is left. */
  async stop(): Promise<void> {
    this.birth.clear();
    this.awake.clear();
    this.publisher.stop();
    await Promise.all(this.sources.map((source) => source.stop()));
    this.announcer.stop();
    await this.delivery.stop(FLUSH_MS);
    this.outbox.close();
  }

  private configure(): void {
    this.state.useRules(this.settings.rules);
    this.publisher.configure(this.settings);
  }

  private connect(): void {
    const { settings } = this;
    this.publisher.put('LISTENING', '0');
    this.delivery.use(this.routeFor(settings));
    this.announcer.update(settings);
  }

  private routeFor(settings: Settings): Route {
    const { state, publisher } = this;
    const options = { ...settings.access, clientId: settings.broker.clientId ?? this.world.identity.id };
    if (settings.broker.mode === 'oneshot') return { options };

    const commandFilter = publisher.full('+/set');
    return {
      options: {
        ...options,
        will: { topic: publisher.full('CONNECTED'), payload: '0', retain: true },
        onMessage: (message) => this.receive(message),
      },
      listener: {
        // These change only together with a message, which makes the delivery look again.
        wanted: () => state.isOn('CONNECTED') && (state.isOn('SCREEN_STATE') || state.isOn('CHARGING')),
        filters: [
          ...(settings.allow.length > 0 ? [commandFilter] : []),
          ...(settings.homeAssistant.discovery ? [birthTopic(settings)] : []),
        ],
        report: (granted) => publisher.put('LISTENING', granted.includes(commandFilter) ? '1' : '0'),
      },
    };
  }

  private receive(message: ReceivedMessage): void {
    if (message.topic !== birthTopic(this.settings)) {
      this.commands.receive(message, this.settings);
    } else if (!message.retain && message.payload?.toString() === 'online' && !this.birth.running) {
      this.birth.set(Math.random() * BIRTH_SPREAD_MS, () => this.outbox.refresh());
    }
  }
}
