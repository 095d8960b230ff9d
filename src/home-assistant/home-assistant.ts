import { Timer } from '../common/clock.js';
import type { Config } from '../config/parse.js';
import { Announcer, type Parts } from './announcer.js';
import { birthTopic } from './discovery.js';
import { Openings } from './openings.js';

/** Every device hears Home Assistant's birth at once, so each answers after a random part of this. */
const BIRTH_SPREAD_MS = 2000;

/** The filters that a held connection subscribes to for Home Assistant's sake. */
export function homeAssistantFilters(config: Config): string[] {
  return config.homeAssistant.discovery ? [birthTopic(config)] : [];
}

/** All that the daemon does for Home Assistant alone. */
export class HomeAssistant {
  private readonly announcer: Announcer;
  private readonly openings: Openings;
  private readonly birth: Timer;

  constructor(
    private readonly parts: Parts,
    run: string,
  ) {
    this.openings = new Openings(parts.state, parts.outbox, parts.identity.id, run);
    this.announcer = new Announcer(parts);
    this.birth = new Timer(parts.clock);
  }

  /** Call it at start and when the config has changed, before any value is published. */
  configure(config: Config): void {
    this.openings.configure(config);
  }

  /** Call it when the daemon is ready to connect, and again when the config has changed. */
  announce(config: Config): void {
    this.announcer.update(config);
  }

  /** Takes a message from the birth topic that the broker has not merely replayed. */
  receiveBirth(payload: string | undefined): void {
    if (payload !== 'online' || this.birth.running) return;
    this.birth.set(Math.random() * BIRTH_SPREAD_MS, () => this.parts.outbox.refresh(true));
  }

  stop(): void {
    this.birth.clear();
    this.openings.stop();
    this.announcer.stop();
  }
}
