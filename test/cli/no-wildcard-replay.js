import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import mqtt from 'mqtt-packet';
import { onTestFinished } from 'vitest';

/** A proxy in front of `broker`. As RabbitMQ 3.10 does, it replays retained messages only to filters with no wildcard. */
export async function withoutWildcardReplay(broker) {
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: broker.port, noDelay: true });
    let lastFilters = [];
    const fromClient = mqtt.parser().on('packet', ({ subscriptions }) => {
      if (subscriptions) lastFilters = subscriptions.map(({ topic }) => topic);
    });
    const fromBroker = mqtt.parser().on('packet', (packet) => {
      if (!packet.retain || lastFilters.includes(packet.topic)) client.write(mqtt.generate(packet));
    });
    client.on('data', (bytes) => fromClient.parse(bytes)).pipe(upstream);
    upstream.on('data', (bytes) => fromBroker.parse(bytes)).on('close', () => client.end());
    for (const socket of [client, upstream]) socket.on('error', () => client.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { port: server.address().port };
}
