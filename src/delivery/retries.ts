import type { Log } from '../common/log.js';
import type { MqttError } from '../mqtt/errors.js';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 60_000;
const REFUSED_RETRY_MS = 300_000;
const SERVER_UNAVAILABLE = 3;

/** When to connect to one broker again, and whether to send messages ahead of its CONNACK. */
export class Retries {
  /** The broker has refused our login, and will do so again. */
  refused = false;
  /** True from a failure until a connection has worked and no topic is about to be tried again. */
  inOutage = false;
  private failures = 0;
  private readonly loggedCauses = new Set<string>();
  /** How often sending ahead of CONNACK may still fail. Once it has worked, one failure is put down to the link. */
  private earlyChances = 1;
  /** An attempt that sent ahead of CONNACK has failed, and no other cause has turned up since. */
  private earlyInDoubt = false;

  constructor(private readonly log: Log) {}

  /** Never right after a failure, as the bytes of a doubtful link could turn up behind a later connection's. */
  get maySendEarly(): boolean {
    return this.earlyChances > 0 && this.failures === 0 && !this.earlyInDoubt;
  }

  earlyWorked(): void {
    this.earlyChances = 2;
  }

  /** The broker has taken all that was due, so none of those messages was the cause of the last failure. */
  caughtUp(): void {
    if (this.earlyInDoubt && --this.earlyChances === 0)
      this.log.say(
        'info',
        'The broker may dislike messages ahead of its CONNACK. Waiting for it from now on.',
      );
    this.earlyInDoubt = false;
  }

  /** A connection has ended in order, or has lasted until its first keep-alive. */
  succeeded(topicIsPaused: boolean): void {
    this.inOutage &&= topicIsPaused;
    if (this.loggedCauses.size > 0) this.log.say('info', 'The broker answers again.');
    this.loggedCauses.clear();
    this.failures = 0;
    this.refused = false;
  }

  /** The conditions have changed, so the delays start short again. */
  resetDelay(): void {
    this.failures = Math.min(this.failures, 1);
  }

  /** The connection failed at a packet that is now paused, and the rest can go at once. Gives a wait of 0. */
  failedAtPacket(): number {
    this.earlyInDoubt = false;
    this.refused = false;
    this.failures = 0;
    return 0;
  }

  /** Gives the wait before the next attempt. `early` tells that the attempt sent ahead of CONNACK. */
  failed(error: MqttError, early: boolean): number {
    this.earlyInDoubt = early && error.code !== 'refused';
    // A broker that closes may also have refused the login. An attempt that waits for CONNACK will tell.
    if (this.earlyInDoubt && error.code !== 'timeout') return 0;

    this.refused = error.code === 'refused' && error.returnCode !== SERVER_UNAVAILABLE;
    const cause = `${error.code} ${error.returnCode}`;
    if (!this.loggedCauses.has(cause))
      this.log.say(this.refused ? 'error' : 'warn', `${error.message} Retrying quietly.`);
    this.loggedCauses.add(cause);
    const wait = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, LONGEST_RETRY_MS);
    return this.refused ? REFUSED_RETRY_MS : wait;
  }
}
