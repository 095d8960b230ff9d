import { join } from 'node:path';

/** In the bundle, the addon lies beside main.cjs. */
export function locateAddon(): string {
  return join(__dirname, 'lipc.node');
}
