// Turns what a socket reports into an error that names the usual cause and its cure.
import type { PeerCertificate } from 'node:tls';
import { messageOf, systemCode } from '../common/errors.js';
import { quoted } from '../common/text.js';
import { MqttError } from './errors.js';
import { hostTrap, isOwnAddress } from './hosts.js';
import type { Target } from './transport.js';
import { type Endpoint, formatEndpoint } from './url.js';

export function lookupFailure(host: string, error: unknown): MqttError {
  const cure = hostTrap(host) ?? "Check the spelling and the network, or use the broker's IP address.";
  return new MqttError('dns', `Cannot look up ${host} (${systemCode(error)}). ${cure}`);
}

function connectCure({ host, port }: Endpoint, error: unknown): string {
  if (isOwnAddress((error as { address?: string }).address ?? host)) {
    return `No broker runs on this machine at that port. On a Kindle, ${host} is the Kindle itself: use the address of the broker's computer.`;
  }
  return systemCode(error) === 'ECONNREFUSED'
    ? `The connection was refused. Check that the broker runs. Mosquitto 2 listens on loopback only until its config has "listener ${port}".`
    : 'Check that Wi-Fi is on and the address is right.';
}

export function connectFailure(endpoint: Endpoint, error: unknown): MqttError {
  const problem = `Cannot reach ${formatEndpoint(endpoint)} (${systemCode(error)})`;
  return new MqttError('unreachable', `${problem}. ${connectCure(endpoint, error)}`);
}

const TLS_CURES: [RegExp, string][] = [
  [
    /ALERT/,
    'The broker rejected the handshake. If it wants a client certificate, set cert_file and key_file.',
  ],
  [
    /WRONG_VERSION|ECONNRESET|EPIPE/,
    'The port may not speak TLS: try mqtt://. Or it wants a client certificate.',
  ],
];

function tlsCure({ tls }: Target, code: string, error: unknown): string {
  if (/NOT_YET_VALID|HAS_EXPIRED/.test(code)) {
    const today = new Date().toISOString().slice(0, 10);
    return `The certificate is not valid on ${today}, the date on this device's clock. If that date is wrong, set the clock; otherwise renew the certificate.`;
  }
  if (/ALTNAME/.test(code)) {
    const { subjectaltname, subject } = (error as { cert?: Partial<PeerCertificate> }).cert ?? {};
    const names = subjectaltname?.replace(/DNS:|IP Address:/g, '') ?? String(subject?.CN ?? '');
    return `The certificate is for another name, ${quoted(names)}. Use that name in the URL, or set server_name.`;
  }
  if (/SELF_SIGNED|UNABLE_TO/.test(code)) {
    return tls?.ca
      ? "The certificate's issuer is not trusted: ca_file does not hold it. It needs the certificates of the CA that signed the broker's, up to the root."
      : "The certificate's issuer is not trusted. Set ca_file to your CA's certificate.";
  }
  return TLS_CURES.find(([pattern]) => pattern.test(code))?.[1] ?? 'Check ca_file, cert_file and key_file.';
}

export function tlsFailure(target: Target, error: unknown): MqttError {
  const code = systemCode(error) || messageOf(error);
  const cure = tlsCure(target, code, error);
  return new MqttError('tls', `TLS with ${formatEndpoint(target)} failed (${code}). ${cure}`);
}
