import { systemClock, within } from '../common/clock.js';
import type { Settings } from '../config/load.js';
import { claimsPrefix, discoveryTopic } from '../home-assistant/discovery.js';
import { Connection } from '../mqtt/connection.js';
import type { ReceivedMessage } from '../mqtt/packets.js';
import { randomClientId } from '../mqtt/publish-once.js';

const ECHO_MS = 3000;

/** A look at the broker as the daemon would use it. It retains nothing, and does not evict a running daemon. */
export class Probe {
  readonly connection: Connection;
  /** What the retained messages have shown so far. */
  readonly found = { ourDiscovery: false, rivalDiscovery: false, stateUnderPrefix: false };
  private readonly nonce = randomClientId();
  private readonly awaited = new Map<string, (heard: true) => void>();

  constructor(
    private readonly settings: Settings,
    private readonly id: string,
  ) {
    const onMessage = (message: ReceivedMessage): void => this.receive(message);
    this.connection = new Connection({ ...settings.access, clientId: this.nonce, onMessage });
  }

  /** The broker replays retained messages before anything that we publish later. */
  async survey(): Promise<void> {
    await this.connection.subscribe([
      discoveryTopic(this.settings, '+'),
      `${this.settings.device.prefix}/LAST_SEEN`,
    ]);
  }

  /** Whether a message on `topic` comes back. Brokers deny in silence, so nothing else proves the right to publish. */
  async echoes(topic: string): Promise<boolean> {
    const echo = new Promise<true>((resolve) => this.awaited.set(topic, resolve));
    await this.connection.subscribe([topic]);
    await this.connection.publish([{ topic, payload: this.nonce }]);
    return (await within(systemClock, ECHO_MS, echo)) ?? false;
  }

  private receive({ topic, payload, retain }: ReceivedMessage): void {
    const { prefix } = this.settings.device;
    const text = payload?.toString() ?? '';
    if (text === this.nonce) this.awaited.get(topic)?.(true);
    if (!retain) return;
    if (topic === `${prefix}/LAST_SEEN`) this.found.stateUnderPrefix = true;
    if (!claimsPrefix(text, prefix)) return;
    if (topic === discoveryTopic(this.settings, this.id)) this.found.ourDiscovery = true;
    else this.found.rivalDiscovery = true;
  }
}
