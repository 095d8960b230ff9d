import { Timer } from '../common/clock.js';
import { HAL, POWERD, VOLUMD } from '../lipc/catalogue.js';
import type { Context, Source } from './source.js';

const CHECK_EVERY_MS = 5000;
/** volumd can take 11 s from its warning to the unmount, and denies drive mode until then. */
const UNMOUNT_MS = 15_000;

export interface UsbDriveParts {
  /** Given where the program itself lies on the drive, which cannot be unmounted while its files are mapped. */
  ownDrive?: { isHere(): Promise<boolean> };
  /** Asks powerd again, in case `notCharging` was lost. */
  rereadCharging(): void;
}

/**
 * Follows USB drive mode, and tells when the cable comes out. Drive mode can come unannounced, so volumd is also asked
 * every few seconds where that matters. That happens only while a cable is in: on battery no timer runs.
 */
export class UsbDrive implements Source {
  private readonly timer: Timer;
  private asking = false;
  private announcedAt = -Infinity;
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly parts: UsbDriveParts,
  ) {
    this.timer = new Timer(context.clock);
    context.state.on('value', (topic, payload, before) => {
      if (topic === 'CHARGING' && payload === '0' && before === '1') this.cableCameOut();
      if (topic === 'CHARGING' || topic === 'READING') this.scheduleIfNeeded();
    });
  }

  async start(): Promise<void> {
    const { lipc } = this.context;
    const announce = (): void => {
      this.announcedAt = this.context.clock.now();
      this.setDriveMode(true);
    };
    // A computer is also attached for USB networking, or while KOReader blocks drive mode.
    const computerAttached = (): void => (this.parts.ownDrive ? announce() : this.checkSoon());
    await lipc.subscribe(VOLUMD, 'userstoreIsLikelyToUnMount', announce);
    await lipc.subscribe(POWERD, 'usbConfigured', computerAttached);
    await lipc.subscribeAll(HAL, ({ name }) => {
      if (name === 'usbConfigured') computerAttached();
      if (name === 'usbPlugIn') this.checkSoon();
      if (name === 'usbPlugOut' || name === 'usbUnconfigured') this.cableCameOut();
    });
    await lipc.subscribe(VOLUMD, 'driveModeStateChanged', () => void this.askVolumd());
  }

  stop(): void {
    this.stopped = true;
    this.timer.clear();
  }

  private cableCameOut(): void {
    if (this.stopped) return;
    this.announcedAt = -Infinity;
    if (this.context.state.driveMode) void this.askVolumd();
    this.context.state.emit('driveMayBeBack');
  }

  private setDriveMode(on: boolean): void {
    const { state } = this.context;
    if (on === state.driveMode || this.stopped) return;
    state.driveMode = on;
    state.emit('driveMode', on);
    if (!on) state.emit('driveMayBeBack');
    this.scheduleIfNeeded();
  }

  private scheduleIfNeeded(): void {
    const { state } = this.context;
    const matters = this.parts.ownDrive || (state.isOn('READING') && !state.koreaderRuns);
    if (state.driveMode || (matters && state.isOn('CHARGING'))) this.checkSoon();
    else this.timer.clear();
  }

  private checkSoon(): void {
    if (this.timer.running || this.stopped) return;
    this.timer.set(CHECK_EVERY_MS, () => {
      void this.askVolumd();
      void this.parts.ownDrive?.isHere().then((here) => here || this.setDriveMode(true));
      if (this.parts.ownDrive) this.parts.rereadCharging();
      this.scheduleIfNeeded();
    });
  }

  /** Nothing waits for this: under KOReader volumd is frozen, and each question takes 10 s. No answer counts as no. */
  private async askVolumd(): Promise<void> {
    const { lipc, clock } = this.context;
    if (this.asking) return;
    this.asking = true;
    const on = (await lipc.get(VOLUMD, 'driveModeState').catch(() => 0)) === 1;
    this.asking = false;
    if (on) this.announcedAt = -Infinity;
    if (clock.now() - this.announcedAt >= UNMOUNT_MS) this.setDriveMode(on);
  }
}
