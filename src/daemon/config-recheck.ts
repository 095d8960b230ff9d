import { Timer } from '../common/clock.js';
import type { Context, Source } from '../state/source.js';

/** The drive is mounted again some seconds after the cable has come out. */
const RETRY_EVERY_MS = 250;
const MAX_TRIES = 120;

/** Reads the config again when the USB drive comes back, since the owner may have edited it from a computer. */
export class ConfigRecheck implements Source {
  private readonly retry: Timer;
  private triesLeft = 0;

  /** `reload` gives whether the config file was there. */
  constructor(
    private readonly context: Context,
    private readonly reload: () => Promise<boolean>,
  ) {
    this.retry = new Timer(context.clock);
  }

  start(): void {
    this.context.state.on('driveMayBeBack', () => {
      this.triesLeft = MAX_TRIES;
      void this.attempt();
    });
  }

  stop(): void {
    this.triesLeft = 0;
    this.retry.clear();
  }

  private async attempt(): Promise<void> {
    this.retry.clear();
    const wasThere = await this.reload();
    if (!wasThere && --this.triesLeft > 0) this.retry.set(RETRY_EVERY_MS, () => void this.attempt());
  }
}
