import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import mqtt from 'mqtt-packet';
import { onTestFinished } from 'vitest';

/** In front of `broker`. As RabbitMQ does, it takes the packets ahead of one that it `refuses`, and hangs up. */
export async function pickyBroker(broker, refuses) {
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: broker.port, noDelay: true });
    const parser = mqtt.parser().on('packet', (packet) => {
      if (far.writableEnded) return;
      if (refuses(packet)) far.end();
      else far.write(mqtt.generate(packet));
    });
    near.on('data', (bytes) => parser.parse(bytes)).on('close', () => far.end());
    far.pipe(near);
    for (const socket of [near, far]) socket.on('error', () => near.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { ...broker, port: server.address().port };
}
