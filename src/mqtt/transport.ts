import type { MqttError } from './errors.js';
import type { Endpoint } from './url.js';

/** PEM text. Without `ca`, Node's own roots are trusted. The certificate is always verified. */
export interface TlsOptions {
  ca?: string;
  cert?: string;
  key?: string;
  /** The name that the certificate must carry, when it is not the host. */
  serverName?: string;
}

export interface Target extends Endpoint {
  tls?: TlsOptions;
}

/** A transport calls these only after `dial` has returned, and none after `closed` or `reset`. */
export interface TransportEvents {
  ready(): void;
  data(chunk: Buffer): void;
  /** Without an error when an established connection simply ended. */
  closed(error?: MqttError): void;
}

export interface Transport {
  write(bytes: Buffer): void;
  /** Writes the last bytes and closes our half; reading goes on. */
  end(bytes: Buffer): void;
  /** Drops the connection together with whatever is unsent, so that it cannot turn up later. */
  reset(): void;
}

export type Dial = (target: Target, events: TransportEvents) => Transport;
