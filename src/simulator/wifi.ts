import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** The simulated Kindle's Wi-Fi: a relay on loopback that can be cut. */
export class WifiLink {
  /** `down` resets every connection. `silent` takes connections and swallows whatever is sent. */
  private mode: 'up' | 'down' | 'silent' = 'up';
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) =>
    this.relay(socket),
  );
  port = 0;
  /** How many connections were tried so far. */
  attempts = 0;

  private constructor(private readonly target: { host: string; port: number }) {}

  static async to(host: string, port: number): Promise<WifiLink> {
    const link = new WifiLink({ host, port });
    await once(link.server.listen(0, '127.0.0.1'), 'listening');
    link.port = (link.server.address() as AddressInfo).port;
    return link;
  }

  /** A connection that was open in the mode `silent` stays silent afterwards. */
  set(mode: WifiLink['mode']): void {
    this.mode = mode;
    for (const socket of this.sockets) {
      if (mode === 'down') socket.destroy();
      if (mode === 'silent') socket.unpipe().removeAllListeners('close').resume();
    }
  }

  stop(): void {
    this.set('down');
    this.server.close();
  }

  private track(socket: Socket): Socket {
    for (const old of this.sockets) if (old.destroyed) this.sockets.delete(old);
    this.sockets.add(socket);
    return socket.on('error', () => {});
  }

  private relay(near: Socket): void {
    this.attempts++;
    this.track(near);
    if (this.mode === 'down') near.resetAndDestroy();
    if (this.mode === 'silent') near.resume();
    if (this.mode !== 'up') return;
    const far = this.track(connect({ ...this.target, noDelay: true, allowHalfOpen: true }));
    near.on('close', (failed) => failed && far.destroy());
    far.on('close', (failed) => failed && near.destroy());
    near.pipe(far).pipe(near);
  }
}
