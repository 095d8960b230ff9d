import { isIP, type Socket } from 'node:net';
import { systemCode } from '../common/errors.js';
import { connectToFirst } from './connect-to-first.js';
import { connectFailure, lookupFailure, tlsFailure } from './diagnose.js';
import type { MqttError } from './errors.js';
import { tlsClientFor } from './tls.js';
import type { Dial, Target, Transport, TransportEvents } from './transport.js';

const MAX_ADDRESSES = 4;

/** Addresses that accepted their last connection but never sent a byte, the latest last. They are tried last. */
let silentAddresses: string[] = [];

/** Counts the address as silent until the returned function is called, which is when data arrives from it. */
function markSilent(address: string): () => void {
  const others = (): string[] => silentAddresses.filter((other) => other !== address);
  silentAddresses = [...others(), address].slice(-MAX_ADDRESSES);
  return () => {
    silentAddresses = others();
  };
}

/** TCP, with TLS on top where asked for. The modules for DNS and TLS load only when they are needed. */
class SocketTransport implements Transport {
  private cancelConnect: (() => void) | undefined;
  private onFirstData: (() => void) | undefined;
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
    this.cancelConnect?.();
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
      const ordered = addresses
        .slice(0, MAX_ADDRESSES)
        .sort((a, b) => silentAddresses.indexOf(a) - silentAddresses.indexOf(b));
      if (!this.done) this.connect(ordered);
    } catch (error) {
      this.finish(lookupFailure(this.target.host, error));
    }
  }

  private connect(addresses: string[]): void {
    const connected = (tcp: Socket, address: string): void => {
      this.tcp = tcp;
      if (addresses.length > 1) this.onFirstData = markSilent(address);
      if (!this.target.secure) this.attach(tcp);
      else this.secure(tcp, addresses).catch((error: unknown) => this.finish(tlsFailure(this.target, error)));
      // Nagle's algorithm never delays a connection's first write, so that write need not wait for this call.
      tcp.setNoDelay(true);
    };
    this.cancelConnect = connectToFirst(addresses, this.target.port, connected, (error) =>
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
    if (this.onFirstData) stream.once('data', this.onFirstData);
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
