import { systemClock, within } from '../common/clock.js';
import { readIfPresent } from '../common/files.js';
import type { Config } from '../config/parse.js';
import { firmwareOf, type Identity, idOf, modelOf } from '../kindle/identity.js';
import { SYSTEM } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';
import type { Store } from './store.js';

const SERIAL_TIMEOUT_MS = 2000;

/** Which Kindle this is. The serial itself goes no further than this function. */
export async function identify(config: Config, store: Store, lipc?: Pick<Lipc, 'get'>): Promise<Identity> {
  const clean = (text: string | undefined): string => text?.replace(/\W/g, '') ?? '';
  const serial =
    clean(readIfPresent('/proc/usid')) ||
    clean(
      lipc &&
        (await within(
          systemClock,
          SERIAL_TIMEOUT_MS,
          lipc.get(SYSTEM, 'usid').catch(() => ''),
        )),
    );
  // Every Kindle has the same host name, so the prefix is what tells two apart.
  const withoutSerial = (): string =>
    `${clean(readIfPresent('/proc/sys/kernel/hostname'))} ${config.device.prefix}`;
  return {
    id: serial ? idOf(serial) : (store.data.id ?? idOf(withoutSerial())),
    model: modelOf(serial),
    firmware: firmwareOf(readIfPresent('/etc/prettyversion.txt')),
  };
}
