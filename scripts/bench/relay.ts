// A process that relays TCP on loopback as a network with a round trip would. Usage: relay PORT ROUND_TRIP_MS
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

const [port = 0, roundTripMs = 0] = process.argv.slice(2).map(Number);
const options = { noDelay: true, allowHalfOpen: true };

/** Nothing sets off before `notBefore`, and everything takes half the round trip. */
function carry(from: Socket, to: Socket, notBefore: number): void {
  let last = Promise.resolve();
  const later = (deliver: () => void): void => {
    const due = Math.max(performance.now(), notBefore) + roundTripMs / 2;
    last = last.then(async () => {
      await new Promise((resolve) => setTimeout(resolve, Math.round(due - performance.now())));
      deliver();
    });
  };
  from.on('data', (chunk) => later(() => to.write(chunk)));
  from.on('end', () => later(() => to.end()));
  from.on('error', () => later(() => to.destroy()));
}

const server = createServer(options, (near) => {
  const far = connect({ host: '127.0.0.1', port, ...options });
  // The kernel completes the handshake at once, so its round trip is charged to the client's first bytes.
  carry(near, far, performance.now() + roundTripMs);
  carry(far, near, 0);
}).listen(0, '127.0.0.1', () => console.log(`port ${(server.address() as AddressInfo).port};`));
