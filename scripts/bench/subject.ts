// Starts the daemon whose cost is measured: this one or an earlier release's, on an empty log or on a year's.
import { type ChildProcess, execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { buildSync } from 'esbuild';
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

/** Bundles that release's script from the git history, as its own build did. It runs on today's addons. */
function earlierScript(): string {
  const folder = scratch('release');
  mkdirSync(folder);
  const input = execFileSync('git', ['archive', EARLIER_RELEASE, 'src', 'package.json'], {
    maxBuffer: 1 << 26,
  });
  execFileSync('tar', ['-x', '-C', folder], { input });
  execFileSync('cp', ['locate-addon.device.ts', 'locate-addon.ts'], { cwd: `${folder}/src/lipc` });
  const outfile = `${folder}/main.cjs`;
  buildSync({
    entryPoints: [`${folder}/src/cli/device.ts`],
    nodePaths: [resolve('node_modules')],
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    target: 'node20.8',
    supported: { 'dynamic-import': false },
  });
  return outfile;
}

/** Resolves once the daemon is up. */
export async function startDaemon(device: Device, route: Route, variant: Variant): Promise<ChildProcess> {
  const command = await daemonCommand(device, route);
  if (variant.earlierRelease) command[1] = earlierScript();
  if (variant.yearOfReading) await storeYearOfReading(command[command.indexOf('--state-dir') + 1] ?? '');
  const child = start(command, device.env);
  await printed(child, /info kindle-mqtt/);
  return child;
}
