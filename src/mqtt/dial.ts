import { isIP, Socket } from 'node:net';
import { systemCode } from '../common/errors.js';
import { connectFailure, lookupFailure, tlsFailure } from './diagnose.js';
import type { MqttError } from './errors.js';
import type { Dial, Target, Transport, TransportEvents } from './transport.js';

const MAX_ADDRESSES = 4;

/** TCP, with TLS on top where asked for. The modules for DNS and TLS load only when they are needed. */
class SocketTransport implements Transport {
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
      if (!this.done) this.connect(addresses.slice(0, MAX_ADDRESSES));
    } catch (error) {
      this.finish(lookupFailure(this.target.host, error));
    }
  }

  private connect([host, ...others]: string[], firstError?: Error): void {
    const tcp = new Socket();
    this.tcp = tcp;
    tcp.on('error', (error) => {
      if (this.stream || this.done) return;
      if (others.length > 0) this.connect(others, firstError ?? error);
      else this.finish(connectFailure(this.target, firstError ?? error));
    });
    tcp.connect({ host, port: this.target.port }, () => {
      tcp.setNoDelay(true);
      if (!this.target.secure) this.attach(tcp);
      else this.secure(tcp).catch((error: unknown) => this.finish(tlsFailure(this.target, error)));
    });
  }

  private async secure(socket: Socket): Promise<void> {
    const tls = await import('node:tls');
    if (this.done) return;
    const { serverName: host = this.target.host, ca, cert, key } = this.target.tls ?? {};
    const servername = isIP(host) ? undefined : host;
    const stream = tls.connect({ socket, host, servername, ca, cert, key, rejectUnauthorized: true });
    await new Promise((resolve, reject) => stream.once('secureConnect', resolve).on('error', reject));
    if (!this.done) this.attach(stream);
  }

  private attach(stream: Socket): void {
    this.stream = stream;
    this.events.ready();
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
