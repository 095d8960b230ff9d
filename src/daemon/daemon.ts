import { Timer } from '../common/clock.js';
import type { Log } from '../common/log.js';
import type { Settings } from '../config/load.js';
import { birthTopic } from '../home-assistant/discovery.js';
import type { Identity } from '../kindle/identity.js';
import type { Network } from '../mqtt/connection.js';
import type { ReceivedMessage } from '../mqtt/packets.js';
import { Announcer } from './announcer.js';
import { Board } from './board.js';
import { Commands } from './commands.js';
import { Delivery, type Route } from './delivery.js';
import { Outbox } from './outbox.js';
import { Power } from './power.js';
import type { Store } from './store.js';
import { type Bus, Tracker } from './tracker.js';

const FLUSH_MS = 2000;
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

/** Wires the parts together: LIPC, tracker, board, outbox, delivery. */
export class Daemon {
  private readonly outbox: Outbox;
  private readonly board: Board;
  private readonly delivery: Delivery;
  private readonly power: Power;
  private readonly tracker: Tracker;
  private readonly announcer: Announcer;
  private readonly commands: Commands;
  private readonly birth: Timer;

  /** `onAwake` runs after each wake of the kernel or the screen. */
  constructor(
    private readonly world: World,
    private settings: Settings,
    onAwake: () => void,
  ) {
    const { lipc, network, log } = world;
    const { clock } = network;
    const outbox = new Outbox(clock, log);
    const board = new Board(outbox, log);
    const delivery = new Delivery(outbox, network, log);
    const parts = { ...world, clock, outbox, board, delivery };
    this.outbox = outbox;
    this.board = board;
    this.delivery = delivery;
    this.power = new Power(parts);
    this.tracker = new Tracker({ ...parts, power: this.power });
    this.announcer = new Announcer(parts);
    this.commands = new Commands(
      lipc,
      (name) => this.tracker.reader.read(({ topic }) => topic === name),
      clock,
      log,
    );
    this.birth = new Timer(clock);
    this.tracker.onAwake = onAwake;
    board.onTopicsChanged = () => this.announcer.update(this.settings);
  }

  async start(): Promise<void> {
    this.board.configure(this.settings);
    await this.tracker.start(() => this.publishBy(this.settings));
    await this.tracker.useRules(this.settings.rules);
  }

  async apply(settings: Settings): Promise<void> {
    this.settings = settings;
    this.board.configure(settings);
    this.publishBy(settings);
    await this.tracker.useRules(settings.rules);
  }

  /** Events were lost. */
  readAll(): void {
    this.tracker.reader.read(() => true);
  }

  /** Says CONNECTED 0, and tries briefly to send what is left. */
  async stop(): Promise<void> {
    this.tracker.stop();
    this.birth.clear();
    this.power.stop();
    this.announcer.stop();
    await this.delivery.stop(FLUSH_MS);
    this.outbox.close();
  }

  private publishBy(settings: Settings): void {
    this.board.set('LISTENING', '0');
    this.delivery.use(this.routeFor(settings));
    this.announcer.update(settings);
  }

  private routeFor(settings: Settings): Route {
    const { board } = this;
    const options = { ...settings.access, clientId: settings.broker.clientId ?? this.world.identity.id };
    if (settings.broker.mode === 'oneshot') return { options };

    const on = (topic: string): boolean => board.get(topic) === '1';
    const commandFilter = board.full('+/set');
    return {
      options: {
        ...options,
        will: { topic: board.full('CONNECTED'), payload: '0', retain: true },
        onMessage: (message) => this.receive(message),
      },
      listener: {
        // These change only together with a message, which makes the delivery look again.
        wanted: () => on('CONNECTED') && (on('SCREEN_STATE') || on('CHARGING')),
        filters: [
          ...(settings.allow.length > 0 ? [commandFilter] : []),
          ...(settings.homeAssistant.discovery ? [birthTopic(settings)] : []),
        ],
        report: (granted) => board.set('LISTENING', granted.includes(commandFilter) ? '1' : '0'),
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
