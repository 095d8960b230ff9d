import { isIP, type Socket } from 'node:net';
import { systemCode } from '../common/errors.js';
import { connectFailure, lookupFailure, tlsFailure } from './diagnose.js';
import type { MqttError } from './errors.js';
import { race } from './race.js';
import { tlsClientFor } from './tls.js';
import type { Dial, Target, Transport, TransportEvents } from './transport.js';

const MAX_ADDRESSES = 4;

/** Addresses that took their last connection and said nothing, the latest last. They go to the back of the race. */
let mute: string[] = [];

/** Gives the function to call when the address does speak. */
function presumeMute(address: string): () => void {
  const others = (): string[] => mute.filter((other) => other !== address);
  mute = [...others(), address].slice(-MAX_ADDRESSES);
  return () => {
    mute = others();
  };
}

/** TCP, with TLS on top where asked for. The modules for DNS and TLS load only when they are needed. */
class SocketTransport implements Transport {
  private callOff: (() => void) | undefined;
  private acquit: (() => void) | undefined;
  private tcp: Socket | undefined;
  private stream: Socket | undefined;
  private done = false;

  constructor(
    private readonly target: Target,
    private readonly events: TransportEvents,
  ) {
    if (isIP(target.host)) this.connect([target.host]);
    else void this.resolve();
  }

  write(bytes: Buffer): void {
    this.stream?.write(bytes);
  }

  end(bytes: Buffer): void {
    this.stream?.end(bytes);
  }

  reset(): void {
    this.done = true;
    this.callOff?.();
    const { tcp, stream } = this;
    // After a plain close the kernel would go on resending, and could deliver old state after the next wake.
    // Once our half is closing nothing is left to hold back, and libuv refuses a reset.
    if (tcp && stream && !tcp.destroyed && !stream.writableEnded) tcp.resetAndDestroy();
    stream?.destroy();
    tcp?.destroy();
  }

  private finish(error?: MqttError): void {
    if (this.done) return;
    this.reset();
    this.events.closed(error);
  }

  private async resolve(): Promise<void> {
    try {
      const { lookup } = await import('node:dns/promises');
      const found = await lookup(this.target.host, { all: true });
      // IPv4 first: some Kindle kernels have no IPv6.
      const addresses = found.sort((a, b) => a.family - b.family).map(({ address }) => address);
      const turns = addresses.slice(0, MAX_ADDRESSES).sort((a, b) => mute.indexOf(a) - mute.indexOf(b));
      if (!this.done) this.connect(turns);
    } catch (error) {
      this.finish(lookupFailure(this.target.host, error));
    }
  }

  private connect(addresses: string[]): void {
    const won = (tcp: Socket, address: string): void => {
      this.tcp = tcp;
      tcp.setNoDelay(true);
      if (addresses.length > 1) this.acquit = presumeMute(address);
      if (!this.target.secure) this.attach(tcp);
      else this.secure(tcp, addresses).catch((error: unknown) => this.finish(tlsFailure(this.target, error)));
    };
    this.callOff = race(addresses, this.target.port, won, (error) =>
      this.finish(connectFailure(this.target, error)),
    );
  }

  private async secure(tcp: Socket, addresses: string[]): Promise<void> {
    const client = await tlsClientFor(this.target);
    const stream = this.done ? undefined : await client.secure(tcp);
    if (this.done) return;
    if (stream) this.attach(stream);
    else {
      tcp.destroy();
      this.connect(addresses);
    }
  }

  private attach(stream: Socket): void {
    this.stream = stream;
    this.events.ready();
    if (this.acquit) stream.once('data', this.acquit);
    stream.on('data', (chunk: Buffer) => this.done || this.events.data(chunk));
    stream.on('end', () => this.finish());
    stream.on('close', () => this.finish());
    stream.on('error', (error) => {
      // With TLS 1.3, a missing client certificate is reported only after the handshake.
      this.finish(systemCode(error).startsWith('ERR_SSL') ? tlsFailure(this.target, error) : undefined);
    });
  }
}

export const dial: Dial = (target, events) => new SocketTransport(target, events);
