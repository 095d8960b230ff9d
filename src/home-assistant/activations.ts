import { Timer } from '../common/clock.js';
import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import type { DeviceState } from '../state/device-state.js';
import { activationTopic } from './discovery.js';
import { ACTIVATION_SENSORS } from './entities.js';

/** The time that Home Assistant gets to subscribe to the topics of a discovery message. */
const REPEAT_AFTER_MS = 4000;

/** One change of a sensor from off to on. */
interface Activation {
  id: string;
  at: number;
  repeated: boolean;
}

/**
 * Tells Home Assistant that Screen or Reading has really come on, through the attributes `opening` (a new id each time)
 * and `age_ms`. The state alone cannot tell it: the sensor is on already if its last "off" never arrived, and after a
 * restart of Home Assistant a change looks like a replay. These messages are not retained, so a replay never has one.
 */
export class Activations {
  private config: Config | undefined;
  private count = 0;
  /** The activation of each sensor that is still on, by its topic. */
  private readonly current = new Map<string, Activation>();
  private readonly repeatTimer: Timer;

  constructor(
    private readonly state: DeviceState,
    private readonly outbox: Outbox,
    private readonly deviceId: string,
    run: string,
  ) {
    this.repeatTimer = new Timer(state.clock);
    state.on('value', (topic, payload, before) => {
      if (!ACTIVATION_SENSORS.includes(topic)) return;
      if (payload === '1' && before === '0') {
        this.current.set(topic, { id: `${run}-${++this.count}`, at: state.clock.now(), repeated: false });
        this.publish(topic);
      } else if (this.current.delete(topic) && this.current.size === 0) {
        this.repeatTimer.clear();
      }
    });
    outbox.on('confirmed', (entries) => {
      if (entries.some(({ kind }) => kind === 'description')) this.repeatLater();
    });
  }

  configure(config: Config): void {
    this.config = config;
  }

  stop(): void {
    this.current.clear();
    this.repeatTimer.clear();
  }

  /** A Home Assistant that had lost the device subscribes only after the discovery message, so it missed the first. */
  private repeatLater(): void {
    const due = [...this.current].filter(([, { repeated }]) => !repeated);
    if (due.length === 0) return;
    this.repeatTimer.set(REPEAT_AFTER_MS, () => {
      for (const [topic, activation] of due) {
        activation.repeated = true;
        if (this.current.get(topic) === activation) this.publish(topic);
      }
    });
  }

  private publish(topic: string): void {
    if (!this.config?.homeAssistant.discovery) return;
    const payloadAtSending = (): string => {
      const activation = this.current.get(topic);
      if (!activation) return '{}';
      return JSON.stringify({
        opening: activation.id,
        age_ms: Math.round(this.state.clock.now() - activation.at),
      });
    };
    this.outbox.tell(activationTopic(this.config, this.deviceId, topic), payloadAtSending, 'latestOnly');
  }
}
