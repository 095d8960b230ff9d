// ioBroker's broker stores every message as a value, retained or not, and makes an object for every topic that is
// subscribed to by name. Test messages would damage its values, so `doctor` must recognise it before it sends any.
import type { Access } from '../config/load.js';
import type { Message } from '../mqtt/packets.js';
import { Probe } from './doctor-probe.js';

/** Every ioBroker has this object, so subscribing to it makes nothing new. */
const OWN_TOPIC = 'info/connection';

/**
 * Whether the broker answers a subscription with an unretained message, as ioBroker does unless its option "publish
 * states on subscribe" is off. It must be the probe's first subscription.
 */
export async function answersLikeIoBroker(probe: Probe): Promise<boolean> {
  if ((await probe.subscribe(OWN_TOPIC)) !== 'taken') return false;
  await probe.awaitReplay();
  return probe.received.size > probe.retained.size;
}

/** Whether a message that did not come back to its sender reaches other clients, as it does on every ioBroker. */
export async function reachesOtherClients(sender: Probe, access: Access, message: Message): Promise<boolean> {
  const other = new Probe(access);
  try {
    await other.connect();
    await other.subscribe(message.topic);
    await sender.send(message);
    await other.awaitReplay();
    return other.received.has(message.topic);
  } finally {
    await other.connection.end();
  }
}
