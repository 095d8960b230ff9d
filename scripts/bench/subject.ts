// Starts the daemon whose cost is measured: this one or an earlier release's, on an empty log or on a year's.
import type { ChildProcess } from 'node:child_process';
// @ts-expect-error The tests' helpers have no types.
import { releasedScript } from '../../test/support/released-script.js';
import { daemonCommand } from './contestants.js';
import { printed, scratch, start } from './processes.js';
import type { Device, Route } from './rig.js';
import { storeYearOfReading } from './year-of-reading.js';

/** Release 0.2.0, which had no reading log. */
export const EARLIER_RELEASE = '5835121';

export interface Variant {
  earlierRelease?: boolean;
  yearOfReading?: boolean;
}

/** Resolves once the daemon is up. */
export async function startDaemon(device: Device, route: Route, variant: Variant): Promise<ChildProcess> {
  const command = await daemonCommand(device, route);
  if (variant.earlierRelease) command[1] = releasedScript(EARLIER_RELEASE, scratch('release'));
  if (variant.yearOfReading) await storeYearOfReading(command[command.indexOf('--state-dir') + 1] ?? '');
  const child = start(command, device.env);
  await printed(child, /info kindle-mqtt/);
  return child;
}
