import { Timer } from '../common/clock.js';
import type { Config } from '../config/parse.js';
import { Activations } from './activations.js';
import { Announcer, type Dependencies } from './announcer.js';
import { birthTopic } from './discovery.js';

/** Every device gets Home Assistant's birth message at once, so each waits a random time up to this before it answers. */
const BIRTH_SPREAD_MS = 2000;

/** The topics of Home Assistant that a persistent connection subscribes to. */
export function homeAssistantFilters(config: Config): string[] {
  return config.homeAssistant.discovery ? [birthTopic(config)] : [];
}

/** All that the daemon does for Home Assistant alone. */
export class HomeAssistant {
  private readonly announcer: Announcer;
  private readonly activations: Activations;
  private readonly birthTimer: Timer;

  constructor(
    private readonly dependencies: Dependencies,
    run: string,
  ) {
    this.activations = new Activations(
      dependencies.state,
      dependencies.outbox,
      dependencies.identity.id,
      run,
    );
    this.announcer = new Announcer(dependencies);
    this.birthTimer = new Timer(dependencies.clock);
  }

  /** Call it at start and when the config has changed, before any value is published. */
  configure(config: Config): void {
    this.activations.configure(config);
  }

  /** Call it when the daemon is ready to connect, and again when the config has changed. */
  announce(config: Config): void {
    this.announcer.update(config);
  }

  /** Sends all retained topics again when Home Assistant has started. Do not call it for a replayed message. */
  receiveBirth(payload: string | undefined): void {
    if (payload !== 'online' || this.birthTimer.running) return;
    this.birthTimer.set(Math.random() * BIRTH_SPREAD_MS, () => this.dependencies.outbox.refresh(true));
  }

  stop(): void {
    this.birthTimer.clear();
    this.activations.stop();
    this.announcer.stop();
  }
}
