// Sets the front light and its warmth. Each function throws an error that says why it did not.
import { USUAL_MAX_LEVEL } from '../kindle/topics.js';
import { POWERD } from '../lipc/catalogue.js';
import type { Bus } from '../state/source.js';

export function outOfRange(value: number, max: number): string | undefined {
  return value > max ? `${value} is out of range. Use 0 to ${max}.` : undefined;
}

function checkRange(value: number, max: number): void {
  const reason = outOfRange(value, max);
  if (reason) throw new Error(reason);
}

export async function setFrontlight(lipc: Bus, level: number): Promise<void> {
  checkRange(level, await lipc.get(POWERD, 'flMaxIntensity'));
  await lipc.set(POWERD, 'flIntensity', level);
}

export async function setWarmth(lipc: Bus, level: number): Promise<void> {
  checkRange(level, USUAL_MAX_LEVEL);
  const scheduled = await lipc.get(POWERD, 'amberSchedEnable').catch(() => 0);
  await lipc.set(POWERD, 'currentAmberLevel', level);
  // While the warmth schedule is on, powerd goes back to the schedule's level. Not all firmware has a schedule.
  if (scheduled === 1) await lipc.set(POWERD, 'schedAmberLevel', level);
}
