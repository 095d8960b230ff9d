import { type Entry, isRetained, QUEUES } from './entries.js';
import type { Outbox } from './outbox.js';
import type { TopicBackOff } from './topic-back-off.js';

/** Batches are small, so that a weak link or a broker with a rate limit still confirms some, and few are repeated. */
export const MAX_BATCH = { count: 24, size: 4096 };
/** These wait until the broker has confirmed the `urgent` and `context` messages that are not mere repeats. */
const AFTER_CONTEXT = ['latestOnly', 'dependent', 'event', 'laterState', 'lastSeen'];

/**
 * The messages to send next, in their order on the wire; none if nothing is due. The broker confirms one batch before
 * it gets the next. Within a batch no unretained message follows a retained one, because aedes would let it overtake,
 * and then drop the retained one as a repeat.
 */
export function nextBatch(outbox: Outbox, backOff: TopicBackOff): Entry[] {
  const { queues } = outbox;
  dropOutdated(outbox, backOff);
  const contextIsWaiting = [...queues.urgent, ...queues.context].some(
    (entry) => !entry.isRepeat && !backOff.pauseOf(entry)?.setAside,
  );
  const batch: Entry[] = [];
  const inWireOrder = (): Entry[] => batch.sort((a, b) => Number(isRetained(a)) - Number(isRetained(b)));
  let size = 0;
  let setAside: Entry | undefined;

  for (const name of QUEUES) {
    if (contextIsWaiting && AFTER_CONTEXT.includes(name)) continue;
    for (const entry of queues[name]) {
      if (!backOff.allows(entry)) continue;
      const pause = backOff.pauseOf(entry);
      if (pause?.setAside && name !== 'urgent') {
        setAside ??= entry;
        continue;
      }
      const alone = pause || entry.alone || name === 'bulk' || entry.size > MAX_BATCH.size;
      if (alone && batch.length === 0) return [entry];
      if (alone || batch.length === MAX_BATCH.count || size + entry.size > MAX_BATCH.size) {
        // A large description can wait for the next batch, without holding up the events behind it.
        if (name === 'description') break;
        return inWireOrder();
      }
      batch.push(entry);
      size += entry.size;
    }
  }
  return batch.length === 0 && setAside ? [setAside] : inWireOrder();
}

/** A topic that is paused keeps only what any topic keeps in an outage. */
function dropOutdated(outbox: Outbox, backOff: TopicBackOff): void {
  if (outbox.offline) outbox.shrink();
  if (backOff.pauses.size === 0) return;
  const paused = new Set(outbox.waiting.filter((entry) => backOff.pauseOf(entry)).map(({ topic }) => topic));
  outbox.shrink(outbox.waiting.filter(({ topic }) => paused.has(topic)));
  for (const entry of outbox.waiting)
    if (backOff.pauseOf(entry)?.tooLargeFrom) outbox.deleteOlderValue(entry);
}
