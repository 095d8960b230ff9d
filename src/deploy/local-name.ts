// A Kindle cannot look up a .local name, so the computer does, and the config gets the address.
import { lookup } from 'node:dns/promises';
import { systemClock, within } from '../common/clock.js';
import { decodeConfig } from '../config/decode.js';
import { type ConfigChanges, isLocalName, urlIn } from './config-edit.js';

const LOOK_UP_TIMEOUT_MS = 10_000;

/** Gives a name's IPv4 addresses. Some Kindle kernels have no IPv6. */
export type LookUp = (name: string) => Promise<string[]>;

const systemLookUp: LookUp = async (name) =>
  (await lookup(name, { family: 4, all: true })).map(({ address }) => address);

/** The changes, with an address for a .local broker that they or the `existing` config name. Says what it did. */
export async function withAddress(
  changes: ConfigChanges,
  existing: Buffer,
  lookUp: LookUp = systemLookUp,
  say: (line: string) => void = console.log,
): Promise<ConfigChanges> {
  const broker = changes.broker ?? urlIn(decodeConfig(existing));
  if (!broker || !isLocalName(broker.host)) return changes;
  const name = broker.host;
  const found = (await within(systemClock, LOOK_UP_TIMEOUT_MS, lookUp(name)).catch(() => undefined)) ?? [];
  // A computer's own name also gives its loopback address, and may give a self-assigned one.
  const reachable = found.filter((address) => !address.startsWith('127.'));
  const host = reachable.find((address) => !address.startsWith('169.254.')) ?? reachable[0];
  if (host === undefined) {
    say(
      `Broker: a Kindle cannot look up ${name}, and this computer found no address for it. Give --broker its address.`,
    );
    return changes;
  }
  say(
    `Broker: a Kindle cannot look up ${name}, so the config gets its address, ${host}. Reserve that in your router.`,
  );
  return { ...changes, broker: { ...broker, host }, brokerName: name };
}
