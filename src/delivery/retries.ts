import type { Log } from '../common/log.js';
import type { MqttError } from '../mqtt/errors.js';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 60_000;
const REFUSED_RETRY_MS = 300_000;
const SERVER_UNAVAILABLE = 3;
/** Hang-ups at one packet that go unlogged, since they may yet end in a verdict on it. */
const QUIET_HANG_UPS = 4;

const backOff = (failures: number): number => Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);

/** When to try one broker again, whether to send ahead of its CONNACK, and what is worth logging. */
export class Retries {
  /** It turned down our login, and will again. */
  refused = false;
  private failures = 0;
  private readonly said = new Set<string>();
  /** Chances left for PUBLISH ahead of CONNACK. A broker that has taken it gets two, as Wi-Fi can fake a failure. */
  private earlyChances = 1;
  /** The last failure was of an attempt that sent early, and this may have caused it. */
  private earlyInDoubt = false;

  constructor(private readonly log: Log) {}

  /** Never right after a failure: the bytes of a doubtful link could turn up behind a later connection's. */
  get takesEarlyPublish(): boolean {
    return this.earlyChances > 0 && this.failures === 0 && !this.earlyInDoubt;
  }

  tookEarly(): void {
    this.earlyChances = 2;
  }

  /** The broker has taken all the messages, so none of them was the cause of the last failure. */
  caughtUp(): void {
    if (this.earlyInDoubt && --this.earlyChances === 0) {
      this.log.say(
        'info',
        'The broker may dislike messages ahead of its CONNACK. Waiting for it from now on.',
      );
    }
    this.earlyInDoubt = false;
  }

  /** A connection has ended in order, or has lasted. */
  served(): void {
    if (this.said.size > 0) this.log.say('info', 'The broker answers again.');
    this.said.clear();
    this.failures = 0;
    this.refused = false;
  }

  /** The conditions have changed, so the delays start over. */
  forgive(): void {
    this.failures = Math.min(this.failures, 1);
  }

  /** Gives the wait before the next attempt. */
  failed(error: MqttError, early: boolean): number {
    this.earlyInDoubt = early && error.code !== 'refused';
    // A close can also hide a refusal. The plain order will tell.
    if (this.earlyInDoubt && error.code !== 'timeout') return 0;

    this.refused = error.code === 'refused' && error.returnCode !== SERVER_UNAVAILABLE;
    this.complain(error);
    const wait = backOff(this.failures++);
    return this.refused ? REFUSED_RETRY_MS : wait;
  }

  /** The same, when the broker has hung up `count` times at one packet that went alone; 0 once that is set aside. */
  hungUp(error: MqttError, count: number): number {
    this.earlyInDoubt = false;
    this.refused = false;
    this.failures = Math.min(count, 1);
    if (count > QUIET_HANG_UPS) this.complain(error);
    return count > 1 ? backOff(count - 2) : 0;
  }

  /** Logs each cause once per outage. */
  private complain({ code, returnCode, message }: MqttError): void {
    const cause = `${code} ${returnCode}`;
    if (!this.said.has(cause)) this.log.say(this.refused ? 'error' : 'warn', `${message} Retrying quietly.`);
    this.said.add(cause);
  }
}
