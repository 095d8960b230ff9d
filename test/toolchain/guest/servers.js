// The bus and the broker of the guest.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Aedes } from 'aedes';
import { startEmbeddedBus } from '../../../src/simulator/servers.ts';

/**
 * Resolves to the bus's address. For an absent service, Amazon's library knows only dbus-daemon's error and
 * waits 10 s on the embedded bus's, so a relay swaps the two names, which are equally long.
 */
export async function startBus() {
  await startEmbeddedBus('/tmp/inner-bus');
  const relay = createServer((client) => {
    const inner = connect('/tmp/inner-bus').setEncoding('latin1');
    client.on('error', () => inner.destroy()).pipe(inner);
    inner.on('data', (bytes) => client.write(bytes.replaceAll('NameHasNoOwner', 'ServiceUnknown'), 'latin1'));
  });
  await once(relay.listen('/tmp/bus'), 'listening');
  return 'unix:path=/tmp/bus';
}

/** Resolves to the growing list of what clients publish. */
export async function startBroker() {
  const messages = [];
  const broker = await Aedes.createBroker();
  broker.on('publish', ({ topic, payload }) => messages.push({ topic, payload: String(payload) }));
  const identity = { cert: readFileSync('/etc/broker.crt'), key: readFileSync('/etc/broker.key') };
  await once(createServer(broker.handle).listen(1883, '127.0.0.1'), 'listening');
  await once(createTlsServer(identity, broker.handle).listen(8883, '127.0.0.1'), 'listening');
  return messages;
}
