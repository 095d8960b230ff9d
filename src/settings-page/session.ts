// Decides who may use the page, and when it ends.
import { randomInt, timingSafeEqual } from 'node:crypto';
import { type Clock, Timer } from '../common/clock.js';
import { RequestError } from './errors.js';

const CODE_DIGITS = 8;
const MAX_WRONG_CODES = 5;
const IDLE_MINUTES = 10;
const LONGEST_MINUTES = 60;

/** One opening of the page, with its own secret code. */
export class Session {
  readonly code: string = String(randomInt(10 ** CODE_DIGITS)).padStart(CODE_DIGITS, '0');
  /** Resolves to the reason why the page has ended. */
  readonly ended: Promise<string>;
  private resolveEnded: (reason: string) => void = () => {};
  private isOver = false;
  private wrongCodes = 0;
  private readonly idleTimer: Timer;
  private readonly lifetimeTimer: Timer;

  constructor(
    clock: Clock,
    /** Called at the start, and whenever the owner has used the page. */
    private readonly onActivity: () => void = () => {},
  ) {
    this.ended = new Promise((resolve) => {
      this.resolveEnded = resolve;
    });
    this.idleTimer = new Timer(clock);
    this.lifetimeTimer = new Timer(clock);
    this.lifetimeTimer.set(LONGEST_MINUTES * 60_000, () =>
      this.end(`it was open for ${LONGEST_MINUTES} minutes`),
    );
    this.noteActivity();
  }

  /** Throws a RequestError unless `offered` is the code and the page is still open. */
  authorize(offered: string | undefined): void {
    if (this.isOver) throw new RequestError(410, 'The page has ended. Tap Settings on the Kindle again.');
    if (offered === undefined) throw new RequestError(401, "Type the code from the Kindle's screen.");
    const [given, wanted] = [Buffer.from(offered), Buffer.from(this.code)];
    if (given.length === wanted.length && timingSafeEqual(given, wanted)) return;
    const triesLeft = MAX_WRONG_CODES - ++this.wrongCodes;
    if (triesLeft > 0) {
      const tries = triesLeft === 1 ? 'One try is' : `${triesLeft} tries are`;
      throw new RequestError(401, `That is not the code on the Kindle's screen. ${tries} left.`);
    }
    const reason = `${MAX_WRONG_CODES} wrong codes were typed`;
    this.end(reason);
    throw new RequestError(410, `The page has ended, since ${reason}. Tap Settings on the Kindle again.`);
  }

  noteActivity(): void {
    if (this.isOver) return;
    this.idleTimer.set(IDLE_MINUTES * 60_000, () => this.end(`nobody used it for ${IDLE_MINUTES} minutes`));
    this.onActivity();
  }

  end(reason: string): void {
    this.isOver = true;
    this.idleTimer.clear();
    this.lifetimeTimer.clear();
    this.resolveEnded(reason);
  }
}
