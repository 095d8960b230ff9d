// For a daemon whose runtime lies on the USB drive, which cannot be unmounted while we have its files mapped.
import { type Clock, Timer } from '../common/clock.js';
import { HAL, POWERD, VOLUMD } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';

const LOOK_MS = 5000;

/**
 * Calls `leave` when USB drive mode is announced. In case it comes unannounced, the drive is also looked at every
 * few seconds, but only while a cable is in: on battery no timer runs.
 */
export async function guardCable(
  lipc: Pick<Lipc, 'get' | 'subscribe'>,
  clock: Clock,
  driveIsHere: () => Promise<boolean>,
  leave: () => void,
): Promise<void> {
  const timer = new Timer(clock);
  let asking = false;

  // Nothing waits for this: under KOReader volumd is frozen, and each question takes 10 s.
  const askVolumd = async (): Promise<void> => {
    if (asking) return;
    asking = true;
    if ((await lipc.get(VOLUMD, 'driveModeState').catch(() => 0)) === 1) leave();
    asking = false;
  };
  // Asking again each time ends the watch even if notCharging was lost in a suspend.
  const watchIfCharging = async (): Promise<void> => {
    if ((await lipc.get(POWERD, 'isCharging').catch(() => 0)) === 1) watch();
  };
  const look = (): void => {
    void askVolumd();
    void driveIsHere().then((here) => here || leave());
    void watchIfCharging();
  };
  const watch = (): void => {
    if (!timer.running) timer.set(LOOK_MS, look);
  };

  await lipc.subscribe(VOLUMD, 'userstoreIsLikelyToUnMount', leave);
  await lipc.subscribe(POWERD, 'usbConfigured', leave);
  await lipc.subscribe(HAL, 'usbPlugIn', watch);
  await lipc.subscribe(POWERD, 'charging', watch);
  await lipc.subscribe(POWERD, 'notCharging', () => timer.clear());
  void watchIfCharging();
}
