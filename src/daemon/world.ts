import type { Log } from '../common/log.js';
import type { Config } from '../config/parse.js';
import type { Lipc } from '../lipc/lipc.js';
import { systemNetwork } from '../mqtt/connection.js';
import type { World } from './daemon.js';
import { identify } from './identify.js';
import { Store } from './store.js';

/** The real bus, network and files. */
export async function systemWorld(
  config: Config,
  lipc: Lipc,
  stateDir: string | undefined,
  log: Log,
): Promise<World> {
  const store = new Store(stateDir, log);
  return { lipc, network: systemNetwork, log, store, identity: await identify(config, store, lipc) };
}
