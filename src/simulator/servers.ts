// A bus and a broker inside this process, for the demo: it must run with nothing installed.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Aedes } from 'aedes';
import dbus from 'dbus-native';

export interface EmbeddedServer {
  /** A D-Bus address or an MQTT URL. */
  address: string;
  stop(): void;
}

export function startEmbeddedBus(socket: string): Promise<EmbeddedServer> {
  const bus = dbus.createBroker();
  return new Promise((resolve, reject) => {
    bus.listen({ socket }, (error, address) =>
      error ? reject(error) : resolve({ address, stop: () => bus.close() }),
    );
  });
}

/** Listens on a free port of loopback. */
export async function startEmbeddedBroker(): Promise<EmbeddedServer> {
  const broker = await Aedes.createBroker();
  const server = createServer({ noDelay: true }, (socket) => broker.handle(socket)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    address: `mqtt://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop() {
      server.close();
      broker.close();
    },
  };
}
