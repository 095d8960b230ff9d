// Where commands arrive, and how a broker is kept from replaying them.
import { type Clock, Timer } from '../common/clock.js';
import type { Config } from '../config/parse.js';
import type { Outbox } from '../delivery/outbox.js';
import { CONTROLS } from '../kindle/topics.js';
import type { ReceivedMessage } from '../mqtt/packets.js';
import type { Commands } from './commands.js';

/** What a cleared topic looks like. ioBroker stores the empty payload as NaN, and sends a missing value as null. */
const CLEARED = ['', 'NaN', 'null'];
/** ioBroker confirms a clearing before it has stored it, and replays its values 200 ms after a subscription. */
const REPLAY_MS = 500;

export function commandFilter({ device }: Config): string {
  return `${device.prefix}/+/set`;
}

/**
 * The command topics under one config. ioBroker stores every command and sends it again after each connect, at no
 * fixed time and looking like a live one. So each topic is cleared before the Kindle listens, and after each command.
 */
export class CommandTopics {
  private readonly topics: string[];
  private readonly replay: Timer;
  private isClearing = false;

  constructor(
    private readonly config: Config,
    private readonly commands: Pick<Commands, 'receive' | 'listening'>,
    private readonly outbox: Pick<Outbox, 'remove'>,
    clock: Clock,
    private readonly onListening: (listening: boolean) => void,
  ) {
    const { device, allow } = config;
    this.topics = allow.map((name) => `${device.prefix}/${CONTROLS[name]}/set`);
    this.replay = new Timer(clock);
  }

  /** The broker has granted the filter. */
  subscribed(): void {
    this.isClearing = true;
    for (const topic of this.topics) this.outbox.remove(topic);
  }

  /** The broker has confirmed the clearing, or refuses it. A broker that refuses it flags what it replays. */
  cleared(): void {
    if (this.isClearing) this.replay.set(REPLAY_MS, () => this.setListening(true));
    this.isClearing = false;
  }

  stopListening(): void {
    this.isClearing = false;
    this.replay.clear();
    this.setListening(false);
  }

  receive(message: ReceivedMessage): void {
    const { topic, payload } = message;
    if (payload && CLEARED.includes(payload.toString('latin1', 0, 5))) return;
    if (this.topics.includes(topic)) this.outbox.remove(topic);
    this.commands.receive(message, this.config);
  }

  private setListening(listening: boolean): void {
    this.commands.listening = listening;
    this.onListening(listening);
  }
}
