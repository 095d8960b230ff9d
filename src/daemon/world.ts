import type { Log } from '../common/log.js';
import type { Config } from '../config/parse.js';
import type { Identity } from '../kindle/identity.js';
import type { Lipc } from '../lipc/lipc.js';
import { type Network, systemNetwork } from '../mqtt/connection.js';
import { BookDatabase } from '../reading/amazon/book-database.js';
import { BOOK_DATABASE, Library } from '../reading/amazon/library.js';
import { KoreaderChannel } from '../reading/koreader/channel.js';
import { ReadingRecord } from '../reading/reading-record.js';
import type { Bus } from '../state/source.js';
import { identify } from './identify.js';
import { Store } from './store.js';

/** All that the daemon takes from outside. */
export interface World {
  lipc: Bus;
  network: Network;
  log: Log;
  identity: Identity;
  store: Store;
  /** The file that says how the broker is doing, if one is wanted. */
  statusFile?: string;
  record: ReadingRecord;
  library: Library;
  koreader: Pick<KoreaderChannel, 'start' | 'read' | 'show' | 'stop'>;
}

/** Where the Kindle's own files lie: '' on a Kindle, and a folder for a simulated one. */
export function deviceRoot(): string {
  return process.env.KINDLE_MQTT_ROOT ?? '';
}

/** The real bus, network and files. */
export async function systemWorld(
  config: Config,
  lipc: Lipc,
  stateDir: string | undefined,
  log: Log,
): Promise<World> {
  const root = deviceRoot();
  const store = new Store(stateDir, log);
  return {
    ...{ lipc, network: systemNetwork, log, store },
    identity: await identify(config, store, lipc),
    record: new ReadingRecord(stateDir, log),
    library: new Library(new BookDatabase(root + BOOK_DATABASE), root, log),
    koreader: new KoreaderChannel(root, log),
  };
}
