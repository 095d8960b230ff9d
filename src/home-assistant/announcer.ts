import { type Clock, Timer } from '../common/clock.js';
import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import type { Book } from '../kindle/books.js';
import type { Identity } from '../kindle/identity.js';
import { USUAL_MAX_LEVEL } from '../kindle/topics.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';
import type { DeviceState, Value } from '../state/device-state.js';
import {
  type Abilities,
  type Components,
  componentsOf,
  discoveryPayload,
  discoveryTopic,
} from './discovery.js';
import { SENSORS, type Sensor } from './entities.js';

/** Topics get their first values one by one at start. Waiting this long gathers them into one discovery message. */
const GATHER_MS = 250;
/** The state holds no value for these topics, which every Kindle has. */
const ALWAYS_PRESENT: readonly string[] = ['EVENT', 'LAST_SEEN'];

/** What this Kindle has put on the broker. It outlasts a restart, so that it can be taken off again. */
interface Announced {
  id?: string;
  /** The full names of the retained topics. */
  retained: string[];
  /** The platform of each entity, by its key. */
  components: Record<string, string>;
}

export interface Dependencies {
  lipc: Pick<Lipc, 'get'>;
  state: DeviceState;
  publisher: {
    /** The full names of the retained topics that the config has a use for. */
    retainable: string[];
    offers: Abilities['offers'];
  };
  outbox: Outbox;
  store: { data: Announced; save(changes: Partial<Announced>): void };
  identity: Identity;
  clock: Clock;
}

/** Removals that the broker has yet to confirm. Until it has, the store must go on listing what is being removed. */
interface PendingRemovals {
  topics: string[];
  storeAfterwards: Announced;
}

function isDeletion(value: Value | undefined): boolean {
  return Buffer.isBuffer(value) && value.length === 0;
}

/** Keeps the discovery message up to date, and deletes retained topics that the config no longer uses. */
export class Announcer {
  private config: Config | undefined;
  private readonly timer: Timer;
  /** The properties that some book has had since the start. */
  private readonly bookProperties = new Set<keyof Book>();
  private maxFrontlight: number | undefined;
  private removals: PendingRemovals | undefined;

  constructor(private readonly dependencies: Dependencies) {
    const { clock, outbox, state } = dependencies;
    this.timer = new Timer(clock);
    outbox.on('confirmed', () => this.finishRemovals());
    state.on('withdrawn', () => this.announceSoon());
    state.on('value', (topic, payload, before) => {
      const hasNewProperty = topic === 'BOOK_INFO' && this.noteBookProperties();
      if (before === undefined || hasNewProperty || isDeletion(payload) !== isDeletion(before))
        this.announceSoon();
    });
  }

  /** Call it once the daemon is ready to connect, and whenever the config has changed. */
  update(config: Config): void {
    this.config = config;
    this.announceSoon();
  }

  stop(): void {
    if (this.timer.running) this.announce();
    this.config = undefined;
  }

  /** Gives whether the present book has a property that no earlier one had. */
  private noteBookProperties(): boolean {
    const { book } = this.dependencies.state;
    const count = this.bookProperties.size;
    for (const { bookProperty } of SENSORS)
      if (bookProperty && book?.[bookProperty] !== undefined) this.bookProperties.add(bookProperty);
    return this.bookProperties.size > count;
  }

  private announceSoon(): void {
    if (!this.config) return;
    this.removals = undefined;
    this.timer.set(GATHER_MS, () => this.announce());
    if (this.config.allow.includes('frontlight')) this.readMaxFrontlight();
  }

  private readMaxFrontlight(): void {
    const { lipc, state } = this.dependencies;
    if (this.maxFrontlight !== undefined || !state.get('FRONTLIGHT')) return;
    lipc.get(POWERD, 'flMaxIntensity').then(
      (max) => {
        this.maxFrontlight = max;
        this.announceSoon();
      },
      // The usual maximum is announced instead. Each command is still checked against the device's own.
      () => {},
    );
  }

  private hasValue({ key, topic, bookProperty }: Sensor): boolean {
    const { state, store } = this.dependencies;
    if (ALWAYS_PRESENT.includes(topic)) return true;
    if (bookProperty ? this.bookProperties.has(bookProperty) : state.values.has(topic)) return true;
    // An entity from before this start stays, since its service may only be late.
    return key in store.data.components && !state.withdrawn.has(topic);
  }

  private components(config: Config): Components {
    const { identity, publisher, state } = this.dependencies;
    return componentsOf(config, identity.id, {
      offers: (topic) => publisher.offers(topic),
      hasValue: (sensor) => this.hasValue(sensor),
      isDeleted: (topic) => isDeletion(state.get(topic)),
      maxFrontlight: this.maxFrontlight ?? USUAL_MAX_LEVEL,
    });
  }

  private announce(): void {
    const { publisher, outbox, store, identity } = this.dependencies;
    const { config } = this;
    this.timer.clear();
    this.removals = undefined;
    if (!config) return;

    const topicsInUse = new Set(publisher.retainable);
    const platforms: Announced['components'] = {};
    const topicsToConfirm: string[] = [];
    if (config.homeAssistant.discovery) {
      const topic = discoveryTopic(config, identity.id);
      const components = this.components(config);
      for (const [key, { platform }] of Object.entries(components)) platforms[key] = platform;
      // Home Assistant removes an entity only when it sees it once with nothing but its platform.
      const removed = Object.entries(store.data.components).filter(([key]) => !(key in platforms));
      for (const [key, platform] of removed) components[key] = { platform };
      if (removed.length > 0) topicsToConfirm.push(topic);
      outbox.set(topic, discoveryPayload(config, identity, components), 'description');
      topicsInUse.add(topic);
    }

    const onBroker = [...new Set([...store.data.retained, ...outbox.retainedTopics])];
    store.save({
      id: identity.id,
      retained: onBroker,
      components: { ...store.data.components, ...platforms },
    });
    for (const topic of onBroker.filter((topic) => !topicsInUse.has(topic))) {
      outbox.remove(topic);
      topicsToConfirm.push(topic);
    }
    if (topicsToConfirm.length === 0) return;
    const retained = onBroker.filter((topic) => topicsInUse.has(topic));
    this.removals = { topics: topicsToConfirm, storeAfterwards: { retained, components: platforms } };
  }

  private finishRemovals(): void {
    const { outbox, store } = this.dependencies;
    const { removals } = this;
    if (!removals || outbox.waiting.some(({ topic }) => removals.topics.includes(topic))) return;
    store.save(removals.storeAfterwards);
    this.announce();
  }
}
