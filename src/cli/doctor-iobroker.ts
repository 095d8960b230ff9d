// ioBroker's broker stores every message as a value, retained or not, and makes an object for every topic that is
// subscribed to by name. Test messages would damage its values, so `doctor` must recognise it before it sends any.
import type { Access } from '../config/load.js';
import { type Outcome, Probe } from './doctor-probe.js';

/** Every ioBroker has the object `info.connection`, so subscribing to it makes nothing new. It ignores the first slash. */
const OWN_TOPIC = '/info/connection';

/**
 * Whether the broker answers a subscription as only ioBroker does: on another topic than was asked for, or with an
 * unretained message. It does not if its option "publish states on subscribe" is off. Subscribe to nothing before this.
 */
export async function answersLikeIoBroker(probe: Probe): Promise<boolean> {
  if ((await probe.subscribe(OWN_TOPIC)) !== 'taken') return false;
  await probe.awaitReplay();
  return probe.received.size > 0 && !probe.retained.has(OWN_TOPIC);
}

/**
 * Sends one test message, which also tells an ioBroker that `answersLikeIoBroker` has missed. It stores the payload as a
 * number and passes on that number. Older versions do so only for other clients than the sender.
 */
export async function sendTestMessage(
  probe: Probe,
  access: Access,
  topic: string,
): Promise<Outcome | 'ioBroker'> {
  const message = { topic, payload: '1.0' };
  const gotNumber = ({ received }: Probe): boolean => String(received.get(topic)) === '1';
  const outcome = await probe.echo(message);
  if (outcome !== 'dropped') return gotNumber(probe) ? 'ioBroker' : outcome;

  const other = new Probe(access);
  try {
    await other.connect();
    await other.subscribe(topic);
    await probe.send(message);
    await other.awaitReplay();
    return gotNumber(other) ? 'ioBroker' : outcome;
  } finally {
    await other.connection.end();
  }
}
