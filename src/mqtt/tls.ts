// TLS handshakes. Building a context and checking a certificate are most of their cost, so both are kept.
import { isIP, type Socket } from 'node:net';
import type { DetailedPeerCertificate, PeerCertificate, SecureContext, TLSSocket } from 'node:tls';
import { systemCode } from '../common/errors.js';
import type { Target } from './transport.js';

type Tls = typeof import('node:tls');

/** A resumed session shows no certificate and yields a new ticket, so only this limit makes us check one again. */
const MAX_TRUST_MS = 24 * 60 * 60 * 1000;

/**
 * Even a resumed handshake exchanges keys, with the first of these. On ARM, X25519 makes it a third cheaper than P-256
 * and costs a quarter of P-384, which a system's openssl.cnf may put first. A later OpenSSL keeps its own order, so
 * as not to lose its post-quantum groups.
 */
export const KEY_SHARES = process.versions.openssl.startsWith('3.0.')
  ? 'X25519:P-256:P-384:P-521'
  : undefined;

/** Whether a certificate gives an IP address as a name, which Node refuses and Mosquitto's clients accept. */
function namesAddress({ subjectaltname, subject }: PeerCertificate, address: string): boolean {
  if (subjectaltname) return subjectaltname.split(', ').includes(`DNS:${address}`);
  return subject?.CN === address;
}

/** When the first certificate of the chain expires. A root is its own issuer. */
function expiryOf(certificate: DetailedPeerCertificate): number {
  const chain = new Set([certificate]);
  for (const { issuerCertificate } of chain) if (issuerCertificate) chain.add(issuerCertificate);
  return Math.min(...Array.from(chain, ({ valid_to }) => Date.parse(valid_to)));
}

/** A session, and the span of the wall clock for which the check of its certificate holds. */
interface CheckedSession {
  from: number;
  until: number;
  session?: Buffer;
}

/** The handshakes with one broker under one set of settings. */
export class TlsClient {
  private readonly context: SecureContext;
  private trust: CheckedSession | undefined;
  private resumes = true;

  constructor(
    private readonly tls: Tls,
    private readonly target: Target,
  ) {
    const { ca, cert, key } = target.tls ?? {};
    this.context = tls.createSecureContext({ ca, cert, key, ecdhCurve: KEY_SHARES });
  }

  /** Resolves to undefined when resuming a session has failed. The caller then tries a full handshake on a new socket. */
  secure(socket: Socket): Promise<TLSSocket | undefined> {
    const host = this.target.tls?.serverName ?? this.target.host;
    const now = Date.now();
    let trust = this.trust && this.trust.from <= now && now < this.trust.until ? this.trust : undefined;
    const session = trust?.session;
    const stream = this.tls.connect({
      socket,
      host,
      servername: isIP(host) ? undefined : host,
      secureContext: this.context,
      session,
      rejectUnauthorized: true,
      // Node calls this for a full handshake only, once the chain is verified.
      checkServerIdentity: (_, certificate) => {
        const until = Math.min(now + MAX_TRUST_MS, expiryOf(certificate as DetailedPeerCertificate));
        trust = { from: now, until };
        const lenient = this.target.tls?.ca && isIP(host) && namesAddress(certificate, host);
        return lenient ? undefined : this.tls.checkServerIdentity(host, certificate);
      },
    });
    stream.on('session', (next: Buffer) => {
      if (!stream.authorized || !trust || !this.resumes) return;
      this.trust = { ...trust, session: next };
    });
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        if (stream.authorized) return;
        this.trust = undefined;
        if (session && systemCode(error).startsWith('ERR_SSL')) this.resumes = false;
        if (session) resolve(undefined);
        else reject(error);
      };
      stream.once('secureConnect', () => resolve(stream)).on('error', fail);
    });
  }
}

let last: { settings: unknown[]; client: TlsClient } | undefined;

/** Reuses the previous client if the settings are the very same. Node's TLS module loads on the first call. */
export async function tlsClientFor({ host, port, secure, tls }: Target): Promise<TlsClient> {
  const { ca, cert, key, serverName } = tls ?? {};
  const settings = [host, port, ca, cert, key, serverName];
  // Node also takes buffers and arrays, whose content can change unseen.
  const same = (value: unknown, index: number): boolean =>
    typeof value !== 'object' && value === settings[index];
  if (!last?.settings.every(same)) {
    const target = { host, port, secure, tls: { ca, cert, key, serverName } };
    last = { settings, client: new TlsClient(await import('node:tls'), target) };
  }
  return last.client;
}
