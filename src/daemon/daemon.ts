import { Timer, within } from '../common/clock.js';
import type { Settings } from '../config/load.js';
import { CommandTopics } from '../control/command-topics.js';
import { Commands } from '../control/commands.js';
import { Delivery } from '../delivery/delivery.js';
import { Outbox } from '../delivery/outbox.js';
import { HomeAssistant } from '../home-assistant/home-assistant.js';
import { DeviceState } from '../state/device-state.js';
import { type ScreenFirstBus, withScreenFirst } from '../state/screen-first.js';
import { GIVE_WAY_MS } from '../state/source.js';
import { Publisher } from './publisher.js';
import { routeFor } from './route.js';
import { Sources } from './sources.js';
import { StatusFile } from './status-file.js';
import type { World } from './world.js';

/** How long the sources may take to end, which includes a write to the flash. */
const STOP_MS = 2000;
/** How long the outbox gets to reach the broker at the stop. */
const FLUSH_MS = 2000;

/** The one place that joins the Kindle to the broker: sources, state, publisher, outbox, delivery. */
export class Daemon {
  private readonly state: DeviceState;
  private readonly lipc: ScreenFirstBus;
  private readonly sources: Sources;
  private readonly outbox: Outbox;
  private readonly publisher: Publisher;
  private readonly delivery: Delivery;
  private readonly homeAssistant: HomeAssistant;
  private readonly commands: Commands;
  private commandTopics: CommandTopics | undefined;
  private readonly awake: Timer;

  /** `onAwake` runs after each wake of the kernel or the screen. */
  constructor(
    private readonly world: World,
    private settings: Settings,
    onAwake: () => void,
  ) {
    const { network, log } = world;
    const { clock } = network;
    const state = new DeviceState(clock);
    const lipc = withScreenFirst(world.lipc, state);
    this.lipc = lipc;
    const context = { lipc, log, clock, state };
    this.state = state;
    const outbox = new Outbox(state.clock, log);
    // Events carry this id, because their `seq` counts from 1 again at each start.
    const run = Math.random().toString(36).slice(2, 10);
    this.sources = new Sources(context, world, outbox, run);
    const publisher = new Publisher(state, outbox, log);
    const status = new StatusFile(world.statusFile, clock, log);
    const delivery = new Delivery(outbox, { ...network, clock: state.clock }, log, (problem) =>
      status.failed(problem),
    );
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

    state.on('screenChanging', (payload) => publisher.put('SCREEN_STATE', payload));
    // The one listener whose place matters. It runs first, so that a value is queued ahead of the values that other
    // listeners derive from it.
    state.prependListener('value', (topic, payload) => publisher.put(topic, payload));

    state.on('network', (up) => delivery.setNetwork(up));
    state.on('resumed', () => delivery.resumed());
    // Any event but this one means that someone is at the device, and waits for the result.
    state.on('event', ({ event_type }) => event_type === 'screen_off' || delivery.hurry());
    outbox.on('added', ({ kind }) => kind === 'lastingEvent' && delivery.hurry());
    outbox.on('confirmed', () => status.taken());
    for (const wake of ['resumed', 'screenOn'] as const)
      state.on(wake, () => this.awake.set(GIVE_WAY_MS, onAwake));
  }

  async start(): Promise<void> {
    this.configure();
    // Whether a connection is held depends on CONNECTED, so the first one waits until that is known.
    this.state.on('value', (topic, _payload, before) => topic === 'CONNECTED' && !before && this.connect());
    await this.sources.start();
    await this.sources.bus.useRules(this.settings.rules);
  }

  async apply(settings: Settings): Promise<void> {
    this.lipc.catchUp();
    this.settings = settings;
    this.configure();
    this.connect();
    await this.sources.bus.useRules(settings.rules);
  }

  /** Reads every value from the device again. Call it when LIPC events were lost. */
  readAll(): void {
    this.sources.bus.read();
  }

  /** Publishes CONNECTED 0, and tries briefly to send what is left. */
  async stop(): Promise<void> {
    this.lipc.catchUp();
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
    // The sources come first, to take what the new config hides out of the state before all of it is published.
    this.sources.configure(this.settings);
    this.publisher.configure(this.settings);
  }

  private connect(): void {
    const { settings, state, homeAssistant } = this;
    const { identity, log } = this.world;
    const setListening = (listening: boolean): void => this.publisher.put('LISTENING', listening ? '1' : '0');
    const commandTopics = new CommandTopics(settings, this.commands, this.outbox, state.clock, setListening);
    this.commandTopics?.stopListening();
    this.commandTopics = commandTopics;
    setListening(false);
    this.delivery.use(routeFor(settings, { id: identity.id, state, commandTopics, homeAssistant, log }));
    homeAssistant.announce(settings);
  }
}
