import { once } from 'node:events';
import { createServer } from 'node:net';
import mqttPacket from 'mqtt-packet';
import { onTestFinished } from 'vitest';

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** A TCP server on loopback that goes when the test ends. `visits` has each connection's bytes and end. */
export async function startServer(onConnection = () => {}) {
  const visits = [];
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    const visit = { socket, bytes: Buffer.alloc(0), ending: undefined };
    visits.push(visit);
    socket.on('data', (chunk) => {
      visit.bytes = Buffer.concat([visit.bytes, chunk]);
    });
    socket.on('end', () => {
      visit.ending ??= 'end';
    });
    socket.on('error', ({ code }) => {
      visit.ending ??= code;
    });
    onConnection(socket);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const { socket } of visits) socket.destroy();
  });
  const { port } = server.address();
  return { port, url: `mqtt://127.0.0.1:${port}`, visits };
}

const POLITE = {
  connect: (socket) => socket.write(hex('20 02 0000')),
  publish: (socket, { qos, messageId }) =>
    qos && socket.write(mqttPacket.generate({ cmd: 'puback', messageId })),
  pingreq: (socket) => socket.write(hex('d0 00')),
  disconnect: (socket) => socket.end(),
};

/** A broker that behaves, except as `answers` say for a packet type. `packets` is what it has read. */
export async function startFakeBroker(answers = {}) {
  const packets = [];
  const server = await startServer((socket) => {
    const parser = mqttPacket.parser();
    parser.on('packet', (packet) => {
      packets.push(packet);
      ({ ...POLITE, ...answers })[packet.cmd]?.(socket, packet);
    });
    socket.on('data', (chunk) => parser.parse(chunk));
  });
  return { ...server, packets, types: () => packets.map(({ cmd }) => cmd) };
}

/** The error that a promise rejects with. */
export function failure(promise) {
  return promise.then(
    () => Promise.reject(new Error('It succeeded.')),
    (error) => error,
  );
}
