import { createRequire } from 'node:module';
import { PACKAGE_ROOT } from './package.js';

/** The LIPC addon for this computer. The device's build swaps this file for locate-addon.device.ts. */
export function locateAddon(): string {
  const prebuilds = createRequire(import.meta.url)('node-gyp-build') as { path(root: string): string };
  return prebuilds.path(PACKAGE_ROOT);
}
