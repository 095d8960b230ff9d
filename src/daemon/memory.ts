import { systemClock, Timer } from '../common/clock.js';
import { loadBinding } from '../lipc/binding.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';

/**
 * No compilers beyond the interpreter, and a young generation that never grows. On ARM they keep the heap
 * at 6.5 MB after 10,000 events, where it would reach 9.2 MB.
 */
const V8_FLAGS = ['--no-opt', '--no-sparkplug', '--semi-space-growth-factor=1'];
const AFTER_FIRST_PUBLISH_MS = 200;
/** Less growth than this is not worth a full collection, which timer wakes would otherwise repeat all night. */
const SLACK_BYTES = 256 * 1024;
/** Longer than the wait for a book's last write. */
const QUIET_MS = 5000;

/** Keeps the process small over weeks, by giving memory back at moments when nobody is waiting for us. */
export async function keepMemorySmall(lipc: Lipc): Promise<void> {
  // On Node's command line these flags would void its code cache, and slow the start by a third.
  setTimeout(async () => {
    const { setFlagsFromString } = await import('node:v8');
    for (const flag of V8_FLAGS) setFlagsFromString(flag);
  }, AFTER_FIRST_PUBLISH_MS);

  let lean = -Infinity;
  const release = (): void => {
    if (process.memoryUsage.rss() < lean + SLACK_BYTES) return;
    loadBinding().releaseMemory();
    lean = process.memoryUsage.rss();
  };

  // On battery, powerd's warning finds that moment with no timer. On a charger it never comes, so silence does.
  const quiet = new Timer(systemClock);
  let charging = false;
  let heard = false;
  const awaitQuiet = (): void => {
    heard = false;
    quiet.set(QUIET_MS, () => (heard ? awaitQuiet() : release()));
  };
  await lipc.subscribeAll(POWERD, ({ name }) => {
    if (name === 'readyToSuspend') release();
    if (name === 'charging' || name === 'notCharging') charging = name === 'charging';
    if (!charging) quiet.clear();
    else if (quiet.running) heard = true;
    else awaitQuiet();
  });
  lipc.get(POWERD, 'isCharging').then(
    (value) => {
      charging ||= value === 1;
      if (charging) awaitQuiet();
    },
    () => {},
  );
}
