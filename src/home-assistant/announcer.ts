import { type Clock, Timer } from '../common/clock.js';
import type { Config } from '../config/parse.js';
import type { Publisher } from '../daemon/publisher.js';
import type { Store, Stored } from '../daemon/store.js';
import type { Outbox } from '../delivery/outbox.js';
import type { Identity } from '../kindle/identity.js';
import { USUAL_MAX_LEVEL } from '../kindle/topics.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';
import type { DeviceState } from '../state/device-state.js';
import { componentsOf, discoveryPayload, discoveryTopic } from './discovery.js';
import { BOOK_FIELDS } from './entities.js';

/** Topics turn up one by one at start; this gathers them into one message. */
const SETTLE_MS = 250;

export interface Parts {
  lipc: Pick<Lipc, 'get'>;
  state: DeviceState;
  publisher: Publisher;
  outbox: Outbox;
  store: Store;
  identity: Identity;
  clock: Clock;
}

/** Tells Home Assistant what there is, and takes off the broker what there no longer is. */
export class Announcer {
  private config: Config | undefined;
  private readonly timer: Timer;
  /** The fields of BOOK_INFO that have had a value. */
  private readonly fields = new Set<string>();
  private maxFrontlight: number | undefined;
  /** What the store may shrink to, once the broker has confirmed the removals. */
  private afterRemovals: Stored | undefined;

  constructor(private readonly parts: Parts) {
    this.timer = new Timer(parts.clock);
    parts.outbox.on('confirmed', () => {
      if (!this.afterRemovals || parts.outbox.waiting.length > 0) return;
      parts.store.save(this.afterRemovals);
      this.announce();
    });
    const topicsChanged = (): void => this.config && this.update(this.config);
    parts.state.on('withdrawn', topicsChanged);
    parts.state.on('value', (topic, payload, before) => {
      const known = this.fields.size;
      if (topic === 'BOOK_INFO' && parts.publisher.offers(topic)) {
        const info = JSON.parse(String(payload));
        for (const field of Object.keys(BOOK_FIELDS)) if (field in info) this.fields.add(field);
      }
      if (before === undefined || this.fields.size > known) topicsChanged();
    });
  }

  /** Call when the config has changed. */
  update(config: Config): void {
    const { lipc, state } = this.parts;
    this.config = config;
    this.afterRemovals = undefined;
    this.timer.set(SETTLE_MS, () => this.announce());
    if (this.maxFrontlight === undefined && config.allow.includes('frontlight') && state.get('FRONTLIGHT')) {
      lipc.get(POWERD, 'flMaxIntensity').then(
        (max) => {
          this.maxFrontlight = max;
          if (this.config) this.update(this.config);
        },
        // The usual maximum is announced; each command asks the device again.
        () => {},
      );
    }
  }

  stop(): void {
    if (this.timer.running) this.announce();
    this.config = undefined;
  }

  private announce(): void {
    const { state, publisher, outbox, store, identity } = this.parts;
    const { config } = this;
    this.timer.clear();
    this.afterRemovals = undefined;
    if (!config) return;

    const before = store.data.components;
    const topic = discoveryTopic(config, identity.id);
    const rightful = new Set(publisher.retainable);
    let platforms: Stored['components'] = {};
    let gone: [string, string][] = [];
    if (config.homeAssistant.discovery) {
      // An entity from an earlier run stays while its service is merely late.
      const has = (name: string, field?: string): boolean =>
        publisher.offers(name) &&
        (['EVENT', 'LAST_SEEN'].includes(name) ||
          (field ? this.fields.has(field) : state.values.has(name)) ||
          ((field ?? name.toLowerCase()) in before && !state.withdrawn.has(name)));
      const components = componentsOf(config, identity.id, {
        has,
        maxFrontlight: this.maxFrontlight ?? USUAL_MAX_LEVEL,
      });
      platforms = Object.fromEntries(
        Object.entries(components).map(([key, { platform }]) => [key, platform]),
      );
      // Home Assistant removes a component only on seeing it once with nothing but its platform.
      gone = Object.entries(before).filter(([key]) => !(key in components));
      for (const [key, platform] of gone) components[key] = { platform };
      outbox.set(topic, discoveryPayload(config, identity, components), 'description');
      rightful.add(topic);
    }

    const known = [...new Set([...store.data.retained, ...outbox.retainedTopics])];
    const stale = known.filter((name) => !rightful.has(name));
    store.save({ id: identity.id, retained: known, components: { ...before, ...platforms } });
    for (const name of stale) outbox.remove(name);
    if (stale.length > 0 || gone.length > 0) {
      this.afterRemovals = { retained: known.filter((name) => rightful.has(name)), components: platforms };
    }
  }
}
