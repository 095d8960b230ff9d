import { messageOf } from '../common/errors.js';
import { alertOf, messageText } from '../kindle/alert.js';
import { PILLOW } from '../lipc/catalogue.js';
import type { KoreaderChannel } from '../reading/koreader/channel.js';
import type { Context } from '../state/source.js';
import { Rate } from './rate.js';

/** Alerts stack, and some firmware may never hide them. So this many is all, until someone touches the device. */
const MAX_UNSEEN = 5;
const KEEP_MS = 600_000;

/** Puts a text on the screen: through the plugin under KOReader, which disables Amazon's alerts, and else as one. */
export class Messages {
  private readonly rate: Rate;
  private unseen = 0;
  /** The newest that came while the screen was off. */
  private kept: { text: string; at: number } | undefined;
  private complained = false;

  constructor(
    private readonly context: Context,
    private readonly koreader: Pick<KoreaderChannel, 'show'>,
  ) {
    const { state, clock } = context;
    this.rate = new Rate(3, 10_000, clock);
    state.on('touched', () => {
      this.unseen = 0;
    });
    state.on('screenOn', () => {
      const { kept } = this;
      this.kept = undefined;
      this.unseen = 0;
      if (kept && state.clock.now() - kept.at < KEEP_MS) this.alert(kept.text);
    });
  }

  /** Gives the reason, if it is not taken. */
  show(payload: Buffer | null): string | undefined {
    const { state } = this.context;
    if (!payload) return 'it is far too long.';
    const text = messageText(payload);
    if (text === '') return 'it is empty.';
    if (!this.rate.admits()) return 'messages are coming too fast.';
    if (state.koreaderRuns) this.koreader.show(text);
    else if (!state.isOn('SCREEN_STATE')) this.kept = { text, at: state.clock.now() };
    else if (this.unseen < MAX_UNSEEN) this.alert(text);
    else return `nobody has touched the Kindle since the last ${MAX_UNSEEN} messages.`;
    return undefined;
  }

  private alert(text: string): void {
    const { lipc, log } = this.context;
    this.unseen++;
    lipc.set(PILLOW, 'pillowAlert', alertOf(text)).catch((error: unknown) => {
      if (!this.complained) log.say('warn', `This firmware does not show messages: ${messageOf(error)}`);
      this.complained = true;
    });
  }
}
