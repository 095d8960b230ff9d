// A bus and a broker inside this process, for the demo: it must run with nothing installed. Both end with it.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Aedes } from 'aedes';
import dbus from 'dbus-native';

/** Gives the bus's address. */
export function startEmbeddedBus(socket: string): Promise<string> {
  return new Promise((resolve, reject) => {
    dbus.createBroker().listen({ socket }, (error, address) => (error ? reject(error) : resolve(address)));
  });
}

/** Listens on a free port of loopback, and gives its URL. */
export async function startEmbeddedBroker(): Promise<string> {
  const broker = await Aedes.createBroker();
  const server = createServer({ noDelay: true }, (socket) => broker.handle(socket)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return `mqtt://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
