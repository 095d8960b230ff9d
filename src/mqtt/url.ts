import { MqttError } from './errors.js';

export interface Endpoint {
  host: string;
  port: number;
  secure: boolean;
}

export interface BrokerUrl extends Endpoint {
  username?: string;
  password?: string;
}

/** The message never repeats the URL, which may hold a password. */
function bad(problem: string): MqttError {
  return new MqttError('invalid', `The broker URL ${problem}, as in mqtt://broker.example:1883.`);
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw bad('has a stray % in its user name or password. Write it as %25, or leave them out');
  }
}

/** Ours, and what other MQTT clients call them. */
const PLAIN_SCHEME = /^(mqtt|tcp)$/i;
const SECURE_SCHEME = /^(mqtts|tcps|(mqtt\+)?(ssl|tls))$/i;
/** Such as mqtt:/host and mqtt//host. Before an @ it could be a user name and a password. */
const MISTYPED_SLASHES = /^([a-z+]+)(?::[/\\]+|\/\/)(?=[^@]*$)/i;

function schemeProblem(scheme: string): string {
  const wanted = 'must start with mqtt:// or mqtts://';
  if (/^wss?$/i.test(scheme)) return `${wanted}. WebSockets are not supported: use the broker's MQTT port`;
  return /^https?$/i.test(scheme) ? `${wanted}. A web page has another port than the broker` : wanted;
}

/** Takes `mqtt://` and `mqtts://` URLs, a bare host, `host:port`, and `user:password@` before the host. */
export function parseBrokerUrl(text: string): BrokerUrl {
  const url = text.trim().replace(MISTYPED_SLASHES, '$1://');
  const [, scheme = 'mqtt', credentials, address = ''] =
    /^(?:([a-z][a-z\d+]*):\/\/)?(?:(.*)@)?(.*?)\/?$/is.exec(url) ?? [];
  const secure = SECURE_SCHEME.test(scheme);
  if (!secure && !PLAIN_SCHEME.test(scheme)) throw bad(schemeProblem(scheme));
  const [, ipv6, name, digits] = /^(?:\[([\da-f:.]+)\]|([\w.-]{1,253}))(?::(\d+))?$/i.exec(address) ?? [];
  const host = (ipv6 ?? name)?.toLowerCase();
  if (!host && /^([\da-f]*:){2}[\da-f:]*$/i.test(address))
    throw bad('needs [brackets] around an IPv6 address. Add them, or use a name');
  if (!host) throw bad('needs a host name or address, an optional port and nothing after it');
  const port = Number(digits ?? (secure ? 8883 : 1883));
  if (port < 1 || port > 65535) throw bad('needs a port from 1 to 65535');
  if (!credentials) return { host, port, secure };

  const [username = '', ...rest] = credentials.split(':');
  if (username === '') throw bad('has a password but no user name. Add one, or leave both out');
  const password = rest.length > 0 ? unescaped(rest.join(':')) : undefined;
  return { host, port, secure, username: unescaped(username), password };
}

/** The URL without credentials, fit for a log. */
export function formatEndpoint({ host, port, secure }: Endpoint): string {
  return `mqtt${secure ? 's' : ''}://${host.includes(':') ? `[${host}]` : host}:${port}`;
}
