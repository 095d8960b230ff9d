import { isIPv4 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { UsageError } from '../common/errors.js';
import { quoted } from '../common/text.js';

const WIFI_INTERFACE = 'wlan0';
const DEFAULT_PORT = 8321;
const LOOPBACK = '127.0.0.1';
const ALL_INTERFACES = '0.0.0.0';

export interface ListenAddress {
  host: string;
  port: number;
  /** The address to give the owner. It differs from `host` only when that stands for all interfaces. */
  shownHost: string;
}

type Interfaces = ReturnType<typeof networkInterfaces>;

/** Reads `--listen`, whose host is an IPv4 address or a network interface. The default is Wi-Fi, or else loopback. */
export function listenAddress(
  text: string | undefined,
  readInterfaces: () => Interfaces = networkInterfaces,
): ListenAddress {
  const addressOf = (name: string): string | undefined =>
    new Map(Object.entries(readInterfaces())).get(name)?.find(({ family }) => family === 'IPv4')?.address;
  const wanted = text ?? `${addressOf(WIFI_INTERFACE) ?? LOOPBACK}:${DEFAULT_PORT}`;
  const [, name, digits] = /^([\w.-]+):(\d{1,5})$/.exec(wanted) ?? [];
  const port = Number(digits);
  if (name === undefined || port > 65535)
    throw new UsageError(`--listen takes HOST:PORT, as in ${LOOPBACK}:${DEFAULT_PORT}.`);

  const host = isIPv4(name) ? name : name === 'localhost' ? LOOPBACK : addressOf(name);
  if (host === undefined && name === WIFI_INTERFACE)
    throw new Error(
      'The Kindle is not on Wi-Fi. Wait for it to connect, or join your network. Then try again.',
    );
  if (host === undefined)
    throw new UsageError(
      `--listen needs an IPv4 address, or an interface that has one, not ${quoted(name)}.`,
    );
  if (host !== ALL_INTERFACES) return { host, port, shownHost: host };
  const external = Object.values(readInterfaces())
    .flat()
    .find((entry) => entry?.family === 'IPv4' && !entry.internal);
  return { host, port, shownHost: addressOf(WIFI_INTERFACE) ?? external?.address ?? LOOPBACK };
}
