import { Timer } from '../common/clock.js';
import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import type { DeviceState } from '../state/device-state.js';
import { openingTopic } from './discovery.js';
import { OPENING_SENSORS } from './entities.js';

/** Time for Home Assistant to turn a discovery message into subscriptions. */
const ECHO_MS = 4000;

/**
 * Tells Home Assistant that Screen or Reading has really come on. The state alone cannot: it may have been on there
 * already, and after a restart it looks like a replay. The message is not retained, so a replay never has one.
 */
export class Openings {
  private config: Config | undefined;
  private count = 0;
  /** The openings that have not ended, by sensor. */
  private readonly open = new Map<string, { opening: string; at: number; echoed?: boolean }>();
  private readonly echo: Timer;

  constructor(
    private readonly state: DeviceState,
    private readonly outbox: Outbox,
    private readonly id: string,
    run: string,
  ) {
    this.echo = new Timer(state.clock);
    state.prependListener('value', (topic, payload, before) => {
      if (!OPENING_SENSORS.includes(topic)) return;
      if (payload === '1' && before === '0') {
        this.open.set(topic, { opening: `${run}-${++this.count}`, at: state.clock.now() });
        this.tell(topic);
      } else if (this.open.delete(topic) && this.open.size === 0) {
        this.echo.clear();
      }
    });
    // A Home Assistant that had lost the device was not listening the first time.
    outbox.on('confirmed', (entries) => {
      const unechoed = [...this.open].filter(([, { echoed }]) => !echoed);
      if (unechoed.length === 0 || !entries.some(({ kind }) => kind === 'description')) return;
      this.echo.set(ECHO_MS, () => {
        for (const [topic, opening] of unechoed) {
          opening.echoed = true;
          if (this.open.get(topic) === opening) this.tell(topic);
        }
      });
    });
  }

  configure(config: Config): void {
    this.config = config;
  }

  stop(): void {
    this.open.clear();
    this.echo.clear();
  }

  private tell(topic: string): void {
    if (!this.config?.homeAssistant.discovery) return;
    const payload = (): string => {
      const { opening, at } = this.open.get(topic) ?? {};
      return JSON.stringify(
        at === undefined ? {} : { opening, age_ms: Math.round(this.state.clock.now() - at) },
      );
    };
    this.outbox.tell(openingTopic(this.config, this.id, topic), payload, 'cue');
  }
}
