import { loadBinding } from '../lipc/binding.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';

/** No compilers beyond the interpreter, and a young generation that never grows. */
const V8_FLAGS = ['--no-opt', '--no-sparkplug', '--semi-space-growth-factor=1'];
const AFTER_FIRST_PUBLISH_MS = 200;
/** Less growth than this is not worth a full collection, which timer wakes would otherwise repeat all night. */
const SLACK_BYTES = 256 * 1024;

/** Keeps the process small over weeks. */
export async function keepMemorySmall(lipc: Lipc): Promise<void> {
  // On Node's command line these flags would void its code cache, and slow the start by a third.
  setTimeout(async () => {
    const { setFlagsFromString } = await import('node:v8');
    for (const flag of V8_FLAGS) setFlagsFromString(flag);
  }, AFTER_FIRST_PUBLISH_MS);

  // The one moment at which nobody is waiting for us, and no timer is needed to find it.
  let lean = -Infinity;
  await lipc.subscribe(POWERD, 'readyToSuspend', () => {
    if (process.memoryUsage.rss() < lean + SLACK_BYTES) return;
    loadBinding().releaseMemory();
    lean = process.memoryUsage.rss();
  });
}
