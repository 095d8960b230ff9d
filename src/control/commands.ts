import { messageOf } from '../common/errors.js';
import { quoted } from '../common/text.js';
import type { Config } from '../config/parse.js';
import { CONTROLS } from '../kindle/topics.js';
import type { ReceivedMessage } from '../mqtt/packets.js';
import type { KoreaderLink } from '../reading/koreader/channel.js';
import type { KoreaderCommand } from '../reading/koreader/command.js';
import type { Context } from '../state/source.js';
import { outOfRange, setFrontlight, setWarmth } from './lights.js';
import { Messages } from './messages.js';
import { PAGE_CHOICES, parsePageCommand, parseWholeNumber } from './payloads.js';
import { RateLimit } from './rate-limit.js';
import { Screen } from './screen.js';

/** How many commands may come at once. No more than this many wait for powerd, either. */
const BURST = 10;
const COMMAND_EVERY_MS = 500;
const REPLAYED = 'it is retained, and would run again at every wake.';
const FLAGGED = 'it is flagged as retained. If the broker is ioBroker, set control.accept_retained = true.';
const TOO_FAST = 'commands are coming too fast.';
const NO_KOREADER = 'KOReader is not running.';

export interface CommandParts extends Context {
  koreader: Pick<KoreaderLink, 'read' | 'show' | 'send'>;
  /** Asks the device for a topic's value again. */
  reread(topic: string): void;
}

/** Why a command is ignored, as the end of a sentence. Undefined if it is accepted. */
type Refusal = string | undefined;

/** The only way from MQTT to the Kindle. It checks each command, and logs the reason for any that it ignores. */
export class Commands {
  /** False while the broker may still be replaying old commands. */
  listening = false;
  private readonly screen: Screen;
  private readonly messages: Messages;
  private readonly rate: RateLimit;
  /** The commands for powerd run one after the other. This resolves when the last of them has ended. */
  private queue: Promise<void> = Promise.resolve();
  private queued = 0;

  constructor(private readonly parts: CommandParts) {
    this.screen = new Screen(parts);
    this.messages = new Messages(parts, parts.koreader);
    this.rate = new RateLimit(BURST, COMMAND_EVERY_MS, parts.clock);
  }

  receive(message: ReceivedMessage, config: Config): void {
    const refusal = this.handle(message, config);
    if (refusal) this.logRefusal(message.topic, refusal);
  }

  private handle({ topic, payload, retain }: ReceivedMessage, config: Config): Refusal {
    const control = config.allow.find((name) => topic === `${config.device.prefix}/${CONTROLS[name]}/set`);
    if (!control) return 'control.allow does not name it.';
    // A rule may be older than this topic of ours, and then keeps it.
    if (control === 'night_mode' && config.rules.some((rule) => rule.topic === CONTROLS.night_mode))
      return 'a rule has the topic NIGHT_MODE. Give that rule another topic.';
    if (!this.listening) return retain ? REPLAYED : 'it may be an old one. Wait until LISTENING is 1.';
    if (retain && !config.acceptRetained) return FLAGGED;
    if (control === 'message') return this.messages.show(payload);
    if (control === 'page') return this.turnPage(payload);

    const value = parseWholeNumber(payload);
    if (value === undefined) return 'it is not a whole number.';
    if (control === 'frontlight' || control === 'warmth')
      return this.enqueue(topic, () => this.setLight(control, value));
    if (value > 1) return outOfRange(value, 1);
    if (control === 'night_mode')
      return this.parts.koreader.read() ? this.sendToKoreader({ name: 'night_mode', value }) : NO_KOREADER;
    if (value === 1) return this.enqueue(topic, () => this.screen.wake());
    return this.screen.reasonToStayAwake ?? this.enqueue(topic, () => this.screen.sleep());
  }

  private turnPage(payload: Buffer | null): Refusal {
    const { state, koreader } = this.parts;
    const command = parsePageCommand(payload);
    if (!command) return `it is none of ${PAGE_CHOICES}.`;
    const report = koreader.read();
    if (!report) return NO_KOREADER;
    if (!state.isOn('SCREEN_STATE')) return 'the screen is off.';
    if (!report.book) return 'no book is open in KOReader.';
    return this.sendToKoreader(command);
  }

  private sendToKoreader(command: KoreaderCommand): Refusal {
    if (!this.rate.admits()) return TOO_FAST;
    if (this.parts.koreader.send(command)) return undefined;
    return "KOReader's plugin takes no commands. Restart KOReader, and update it if that does not help.";
  }

  private async setLight(light: 'frontlight' | 'warmth', level: number): Promise<void> {
    const { lipc, koreader, reread } = this.parts;
    await (light === 'warmth' ? setWarmth : setFrontlight)(lipc, level);
    // KOReader remembers both levels, and would write the old light back at the next wake.
    koreader.send({ name: `reread_${light}` });
    reread(CONTROLS[light]);
  }

  private enqueue(topic: string, work: () => Promise<void>): Refusal {
    if (this.queued >= BURST || !this.rate.admits()) return TOO_FAST;
    this.queued++;
    this.queue = this.queue
      .then(work)
      .catch((error: unknown) => this.logRefusal(topic, messageOf(error)))
      .finally(() => this.queued--);
    return undefined;
  }

  private logRefusal(topic: string, reason: string): void {
    this.parts.log.noisy(`Ignored a command on ${quoted(topic)}: ${reason}`);
  }
}
