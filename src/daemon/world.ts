import type { Log } from '../common/log.js';
import type { TimeZone } from '../common/time-zone.js';
import type { Config } from '../config/parse.js';
import type { Identity } from '../kindle/identity.js';
import type { Lipc } from '../lipc/lipc.js';
import { type Network, systemNetwork } from '../mqtt/connection.js';
import { BookDatabase } from '../reading/amazon/book-database.js';
import { Clippings } from '../reading/amazon/clippings.js';
import { BOOK_DATABASE, Library } from '../reading/amazon/library.js';
import { readKindleZone } from '../reading/kindle-zone.js';
import { KoreaderChannel, type KoreaderLink } from '../reading/koreader/channel.js';
import { ReadingLogFiles } from '../reading/log-files.js';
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
  /** Reads the config file again and applies it. Gives whether the file was there. */
  reloadConfig?(): Promise<boolean>;
  /** Given where the program lies on the USB drive, and so must end before that is unmounted. */
  ownDrive?: { isHere(): Promise<boolean>; stepAside(): void };
  /** The daemon has the process to itself, and may collect its memory. */
  ownsProcess?: boolean;
  readingFiles: ReadingLogFiles;
  kindleZone(): TimeZone;
  clippings: Pick<Clippings, 'check'>;
  library: Library;
  koreader: KoreaderLink;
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
    readingFiles: new ReadingLogFiles(stateDir, log),
    kindleZone: () => readKindleZone(root),
    clippings: new Clippings(root, log),
    library: new Library(new BookDatabase(root + BOOK_DATABASE), root, log),
    koreader: new KoreaderChannel(root, log),
  };
}
