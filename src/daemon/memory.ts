import { Timer } from '../common/clock.js';
import { loadBinding } from '../lipc/binding.js';
import type { Context, Source } from '../state/source.js';

/**
 * These leave V8 only its interpreter, stop its young generation from growing, and let it drop the machine code that it
 * has compiled during the start. On ARM the first three keep the heap at 6.5 MB after 10,000 events, instead of 9.2 MB.
 */
const V8_FLAGS = ['--no-opt', '--no-sparkplug', '--semi-space-growth-factor=1', '--flush-baseline-code'];
/** Less growth than this is not worth a full collection, which timer wakes would otherwise repeat all night. */
const SLACK_BYTES = 256 * 1024;
/** This is longer than the wait for Amazon's last write of a book's row. */
const QUIET_MS = 5000;

async function setFlags(...flags: string[]): Promise<void> {
  const { setFlagsFromString } = await import('node:v8');
  for (const flag of flags) setFlagsFromString(flag);
}

/** Keeps the process small over weeks, by giving memory back at moments when nobody is waiting for us. */
export class MemoryKeeper implements Source {
  private sizeAfterRelease = -Infinity;
  private activeSinceTimer = false;
  private readonly quiet: Timer;

  constructor(private readonly context: Context) {
    this.quiet = new Timer(context.clock);
  }

  async start(): Promise<void> {
    // On battery, powerd's warning marks a quiet moment with no timer. On a charger it never comes, so a timer waits for one.
    this.context.state.on('suspendWarning', this.releaseWithCode).on('value', this.noteActivity);
    this.noteActivity();
    // On Node's command line these flags would void its code cache, and slow the start by a third.
    await setFlags(...V8_FLAGS);
  }

  stop(): void {
    this.context.state.off('suspendWarning', this.releaseWithCode).off('value', this.noteActivity);
    this.quiet.clear();
  }

  private readonly noteActivity = (): void => {
    if (!this.context.state.isOn('CHARGING')) this.quiet.clear();
    else if (this.quiet.running) this.activeSinceTimer = true;
    else this.awaitQuiet();
  };

  private awaitQuiet(): void {
    this.activeSinceTimer = false;
    this.quiet.set(QUIET_MS, () => {
      if (this.activeSinceTimer) this.awaitQuiet();
      else if (this.hasGrown()) this.release();
    });
  }

  private hasGrown(): boolean {
    return process.memoryUsage.rss() >= this.sizeAfterRelease + SLACK_BYTES;
  }

  private release(): void {
    loadBinding().releaseMemory();
    this.sizeAfterRelease = process.memoryUsage.rss();
  }

  /** Also drops the bytecode of every function. After a suspend it is compiled again long before Wi-Fi is back. */
  private readonly releaseWithCode = async (): Promise<void> => {
    if (!this.hasGrown()) return;
    await setFlags('--stress-flush-code');
    this.release();
    await setFlags('--no-stress-flush-code');
  };
}
