// Recognises config keys of other MQTT tools, and says how the same setting is written here.
import { type BrokerUrl, formatEndpoint, parseBrokerUrl } from '../mqtt/url.js';
import { canonical, isTable, type Table, truthOf } from './document.js';

const HOST = /^(host(name)?|server|broker(url|host|address)?|ip(address)?|addr(ess)?|uri|url)$/;
const PORT = /^(broker)?port$/;
const TLS = /^((use|enable)?(tls|ssl)(enabled?)?|secure|encryption)$/;
const SCHEME = /^(protocol|scheme|transport)$/;

const CURES: [RegExp, string][] = [
  [/^(user(name)?|login)$/, 'Here it is username, under [broker].'],
  [/^(pass(wd|word)?|pwd?)$/, 'Here it is password, under [broker].'],
  [/^(tls|ssl)?(root)?ca(file|certs?|certificate|path)?$/, 'Here it is ca_file, under [broker].'],
  [
    /^(tls|ssl|client)?cert(ificate)?(file)?$/,
    "Use ca_file for the CA's certificate, or cert_file for this Kindle's own.",
  ],
  [/^(tls|ssl|client|private)?key(file)?$/, 'Here it is key_file, under [broker].'],
  [/^(client(id|name)?|id)$/, 'Here it is client_id, under [broker].'],
  [/^((base|root)?topic(prefix|base)?)$/, 'What the topics start with is prefix, under [device].'],
  [/^discovery(prefix|topic)$/, 'Here it is prefix, under [home_assistant].'],
  [
    /insecure|verify|rejectunauthorized/,
    "The broker's certificate is always verified. Remove this, and set ca_file or server_name if need be.",
  ],
  [/^(keepalive|cleansession|retain|(protocol)?version|timeout)$/, 'That cannot be set. Remove it.'],
];

/** Reduces another tool's key to its plain form, such as "host" for MQTT_HOST. */
const bare = (key: string): string => canonical(key).replace(/^mqtt_?|_/g, '');

function urlIn(value: unknown): BrokerUrl | undefined {
  try {
    return typeof value === 'string' ? parseBrokerUrl(value) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Suggests the `url` line that replaces the table's host, port and TLS keys. The suggestion has no credentials in it.
 */
export function urlCure(section: string, table: Table): string {
  const valuesOf = (pattern: RegExp): unknown[] =>
    Object.keys(table).flatMap((key) => (pattern.test(bare(key)) ? [table[key]] : []));
  const written = valuesOf(HOST).find(urlIn) as string | undefined;
  const url = urlIn(written);
  const [tls] = valuesOf(TLS);
  const [scheme] = valuesOf(SCHEME);
  const ports = [...valuesOf(PORT), /:(\d+)\/?\s*$/.exec(written ?? '')?.[1]];
  const port = ports.map((value) => (isTable(value) ? 0 : Number(value))).find((n) => n >= 1 && n <= 65535);
  const implied =
    url?.secure || port === 8883 || (typeof scheme === 'string' && urlIn(`${scheme}://x`)?.secure);
  const secure = tls === undefined ? Boolean(implied) : truthOf(tls) !== false;
  const endpoint = { host: url?.host ?? 'broker.example', port: port ?? (secure ? 8883 : 1883), secure };
  const line = `url = "${formatEndpoint(endpoint)}"${section === 'broker' ? '' : ' under [broker]'}`;
  const login = url?.username ? ', with username and password on lines of their own' : '';
  return `One line says the host, the port and TLS. Write ${line} instead${login}.`;
}

/** The cure for an unknown key of that section, if it is another tool's. */
export function foreignCure(section: string, key: string, table: Table): string | undefined {
  if (section === 'rule') return undefined;
  const word = bare(key);
  if (section === '' && isTable(table[key]) && /^(|server|connection)$/.test(word))
    return 'Here it is [broker].';
  if ([HOST, PORT, TLS, SCHEME].some((pattern) => pattern.test(word))) return urlCure(section, table);
  return CURES.find(([pattern]) => pattern.test(word))?.[1];
}
