import { messageOf } from '../common/errors.js';
import { alertOf, messageText } from '../kindle/alert.js';
import { PILLOW } from '../lipc/catalogue.js';
import type { KoreaderLink } from '../reading/koreader/channel.js';
import type { Context } from '../state/source.js';
import { RateLimit } from './rate-limit.js';

/** Amazon's alerts pile up, and some firmware may never hide them. No more are shown until someone touches the Kindle. */
const MAX_UNSEEN = 5;
/** How long a message that came while the screen was off is still worth showing. */
const KEEP_MS = 600_000;

/** Shows a text as one of Amazon's alerts. KOReader disables those, so its plugin shows the text while it runs. */
export class Messages {
  private readonly rate: RateLimit;
  private unseen = 0;
  /** The newest message that came while the screen was off. */
  private kept: { text: string; at: number } | undefined;
  private hasLoggedFailure = false;

  constructor(
    private readonly context: Context,
    private readonly koreader: Pick<KoreaderLink, 'show'>,
  ) {
    const { state, clock } = context;
    this.rate = new RateLimit(3, 10_000, clock);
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

  /** Returns the reason if the message is refused. */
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
      if (!this.hasLoggedFailure)
        log.say('warn', `This firmware does not show messages: ${messageOf(error)}`);
      this.hasLoggedFailure = true;
    });
  }
}
