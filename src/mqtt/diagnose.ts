// Turns what a socket reports into an error that names the usual cause and its cure.
import { messageOf, systemCode } from '../common/errors.js';
import { MqttError } from './errors.js';
import { type Endpoint, formatEndpoint } from './url.js';

export function lookupFailure(host: string, error: unknown): MqttError {
  const cure = /\.local\.?$/.test(host)
    ? "A Kindle cannot resolve .local names: use the broker's IP address or a DNS name."
    : "Check the spelling and the network, or use the broker's IP address.";
  return new MqttError('dns', `Cannot look up ${host} (${systemCode(error)}). ${cure}`);
}

export function connectFailure(endpoint: Endpoint, error: unknown): MqttError {
  const code = systemCode(error);
  const cure =
    code === 'ECONNREFUSED'
      ? `The connection was refused. Check that the broker runs. Mosquitto 2 listens on loopback only until its config has "listener ${endpoint.port}".`
      : 'Check that Wi-Fi is on and the address is right.';
  return new MqttError('unreachable', `Cannot reach ${formatEndpoint(endpoint)} (${code}). ${cure}`);
}

const TLS_CURES: [RegExp, string][] = [
  [/ALTNAME/, 'The certificate is for another name. Use that name in the URL, or set server_name.'],
  [/SELF_SIGNED|UNABLE_TO/, "The certificate's issuer is not trusted. Set ca_file to your CA's certificate."],
  [
    /ALERT/,
    'The broker rejected the handshake. If it wants a client certificate, set cert_file and key_file.',
  ],
  [
    /WRONG_VERSION|ECONNRESET|EPIPE/,
    'The port may not speak TLS: try mqtt://. Or it wants a client certificate.',
  ],
];

export function tlsFailure(endpoint: Endpoint, error: unknown): MqttError {
  const code = systemCode(error) || messageOf(error);
  const today = new Date().toISOString().slice(0, 10);
  const cure = /NOT_YET_VALID|HAS_EXPIRED/.test(code)
    ? `The certificate is not valid on ${today}, the date on this device's clock. If that date is wrong, set the clock; otherwise renew the certificate.`
    : (TLS_CURES.find(([pattern]) => pattern.test(code))?.[1] ?? 'Check ca_file, cert_file and key_file.');
  return new MqttError('tls', `TLS with ${formatEndpoint(endpoint)} failed (${code}). ${cure}`);
}
