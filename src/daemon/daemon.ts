import { Timer, within } from '../common/clock.js';
import type { Settings } from '../config/load.js';
import { Commands } from '../control/commands.js';
import { Delivery } from '../delivery/delivery.js';
import { Outbox } from '../delivery/outbox.js';
import type { Route } from '../delivery/visit.js';
import { birthTopic } from '../home-assistant/discovery.js';
import { HomeAssistant } from '../home-assistant/home-assistant.js';
import type { ReceivedMessage } from '../mqtt/packets.js';
import { DeviceState } from '../state/device-state.js';
import { GIVE_WAY_MS } from '../state/source.js';
import { Publisher } from './publisher.js';
import { commandFilter, filtersOf, willOf } from './route.js';
import { Sources } from './sources.js';
import type { World } from './world.js';

/** For the sources to end, which includes a write to the flash. */
const STOP_MS = 2000;
const FLUSH_MS = 2000;

/** The one place that joins the Kindle to the broker: sources, state, publisher, outbox, delivery. */
export class Daemon {
  private readonly state: DeviceState;
  private readonly sources: Sources;
  private readonly outbox: Outbox;
  private readonly publisher: Publisher;
  private readonly delivery: Delivery;
  private readonly homeAssistant: HomeAssistant;
  private readonly commands: Commands;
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
    const outbox = new Outbox(state.clock, log);
    // Tells this start's `seq` from that of any other.
    const run = Math.random().toString(36).slice(2, 10);
    this.sources = new Sources(context, world, outbox, run);
    const publisher = new Publisher(state, outbox, log);
    const delivery = new Delivery(outbox, { ...network, clock: state.clock }, log);
    this.outbox = outbox;
    this.publisher = publisher;
    this.delivery = delivery;
    this.homeAssistant = new HomeAssistant({ ...world, ...context, publisher, outbox }, run);
    this.commands = new Commands({
      ...context,
      koreader: world.koreader,
      reread: (topic) => this.sources.bus.read(topic),
    });
    this.awake = new Timer(clock);

    state.on('network', (up) => (up ? delivery.retryNow() : delivery.dropConnection()));
    // Someone is at the device, unless they have just left it.
    state.on('event', ({ event_type }) => event_type === 'screen_off' || delivery.hurry());
    state.on('resumed', () => {
      delivery.dropConnection();
      delivery.retryNow();
    });
    for (const wake of ['resumed', 'screenOn'] as const)
      state.on(wake, () => this.awake.set(GIVE_WAY_MS, onAwake));
  }

  async start(): Promise<void> {
    this.configure();
    // Not sooner, or a connection that should be held would end for lack of news.
    this.state.on('value', (topic, _payload, before) => topic === 'CONNECTED' && !before && this.connect());
    await this.sources.start();
    await this.sources.bus.useRules(this.settings.rules);
  }

  async apply(settings: Settings): Promise<void> {
    this.settings = settings;
    this.configure();
    this.connect();
    await this.sources.bus.useRules(settings.rules);
  }

  /** Events were lost. */
  readAll(): void {
    this.sources.bus.read();
  }

  /** Says CONNECTED 0, and tries briefly to send what is left. */
  async stop(): Promise<void> {
    this.awake.clear();
    this.publisher.stop();
    await within(this.state.clock, STOP_MS, this.sources.stop());
    this.homeAssistant.stop();
    await this.delivery.stop(FLUSH_MS);
    this.outbox.close();
    await within(this.state.clock, STOP_MS, this.sources.close());
  }

  private configure(): void {
    this.state.useRules(this.settings.rules);
    this.homeAssistant.configure(this.settings);
    this.publisher.configure(this.settings);
    this.sources.configure(this.settings);
  }

  private connect(): void {
    const { settings } = this;
    this.setListening(false);
    this.delivery.use(this.routeFor(settings));
    this.homeAssistant.announce(settings);
  }

  private setListening(listening: boolean): void {
    this.commands.listening = listening;
    this.publisher.put('LISTENING', listening ? '1' : '0');
  }

  private routeFor(settings: Settings): Route {
    const options = { ...settings.access, clientId: settings.broker.clientId ?? this.world.identity.id };
    const { mode, waitForConnack } = settings.broker;
    if (mode === 'oneshot') return { options, waitForConnack };

    return {
      waitForConnack,
      options: {
        ...options,
        will: willOf(settings),
        onMessage: (message) => this.receive(message),
      },
      listener: {
        wanted: () => this.state.inUse,
        filters: filtersOf(settings),
        report: (granted) => this.setListening(granted.includes(commandFilter(settings))),
      },
    };
  }

  private receive(message: ReceivedMessage): void {
    if (message.topic !== birthTopic(this.settings)) {
      this.commands.receive(message, this.settings);
      return;
    }
    const live = !message.retain || (this.settings.acceptRetained && this.commands.listening);
    if (live) this.homeAssistant.receiveBirth(message.payload?.toString());
  }
}
