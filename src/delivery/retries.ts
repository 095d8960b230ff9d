import type { Log } from '../common/log.js';
import type { MqttError } from '../mqtt/errors.js';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 60_000;
const REFUSED_RETRY_MS = 300_000;
const SERVER_UNAVAILABLE = 3;

/** What experience says about one broker: when to try it again, how, and what is worth logging. */
export class Retries {
  /** It turned down our login, and will again. */
  refused = false;
  private failures = 0;
  private readonly said = new Set<string>();
  /** Strikes left for PUBLISH ahead of CONNACK. A broker that has taken it gets two, as Wi-Fi can fake one. */
  private strikes = 1;
  /** The last attempt sent early, and failed in a way that this may have caused. */
  private suspect = false;

  constructor(private readonly log: Log) {}

  /** Never right after a failure: the bytes of a doubtful link could turn up behind a later connection's. */
  get takesEarlyPublish(): boolean {
    return this.strikes > 0 && this.failures === 0 && !this.suspect;
  }

  accepted(early: boolean): void {
    if (early) this.strikes = 2;
    if (this.suspect && --this.strikes === 0) {
      this.log.say(
        'info',
        'The broker may dislike messages ahead of its CONNACK. Waiting for it from now on.',
      );
    }
    this.suspect = false;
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

  /** Logs each cause once per outage, and gives the wait before the next attempt. */
  failed(error: MqttError, early: boolean): number {
    this.suspect = early && error.code !== 'refused';
    // A close can also hide a refusal. The plain order will tell.
    if (this.suspect && error.code !== 'timeout') return 0;

    this.refused = error.code === 'refused' && error.returnCode !== SERVER_UNAVAILABLE;
    const cause = `${error.code} ${error.returnCode}`;
    if (!this.said.has(cause))
      this.log.say(this.refused ? 'error' : 'warn', `${error.message} Retrying quietly.`);
    this.said.add(cause);
    const backOff = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, LONGEST_RETRY_MS);
    return this.refused ? REFUSED_RETRY_MS : backOff;
  }
}
