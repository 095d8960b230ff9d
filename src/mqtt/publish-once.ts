import { Connection, DEFAULT_TIMEOUT_MS } from './connection.js';
import { encode } from './encode.js';
import { MqttError } from './errors.js';
import type { Message, QoS } from './packets.js';
import type { TlsOptions } from './transport.js';
import { formatEndpoint, parseBrokerUrl } from './url.js';

const MAX_MESSAGES = 10_000;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export interface PublishOptions {
  /** Both win over credentials in the URL. */
  username?: string;
  password?: string;
  /** Random by default, so that it never evicts another client. */
  clientId?: string;
  qos?: QoS;
  /** For the whole call; 10 s by default. */
  timeoutMs?: number;
  signal?: AbortSignal;
  tls?: TlsOptions;
}

function check(legal: boolean, message: string): void {
  if (!legal) throw new MqttError('invalid', message);
}

/** At most 23 letters and digits, which every broker must accept. */
export function randomClientId(): string {
  return `kindlemqtt${Math.random().toString(36).slice(2, 12)}`;
}

/**
 * Connects, publishes and disconnects. Resolves once the broker has confirmed that it read the messages;
 * rejects with an MqttError, and never hangs.
 */
export async function publishOnce(
  url: string,
  messages: Message | readonly Message[],
  options: PublishOptions = {},
): Promise<void> {
  const { signal, timeoutMs = DEFAULT_TIMEOUT_MS, clientId = randomClientId(), qos = 0, tls } = options;
  check(typeof url === 'string', 'The broker URL is missing. Give one such as mqtt://broker.example:1883.');
  const broker = parseBrokerUrl(url);
  const { username = broker.username, password = broker.password } = options;
  const batch = [messages].flat();
  check(
    [clientId, username, password].every((text) => text === undefined || typeof text === 'string'),
    'clientId, username and password must be strings.',
  );
  check(batch.length <= MAX_MESSAGES, `One call takes at most ${MAX_MESSAGES} messages. Split them.`);
  check(timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS, `timeoutMs must be from 1 to ${MAX_TIMEOUT_MS}.`);
  check(qos === 0 || qos === 1, 'qos must be 0 or 1.');
  check(
    broker.secure || tls === undefined,
    'TLS options need an mqtts:// URL. Change the URL, or leave them out.',
  );
  for (const message of batch) {
    const { topic, payload }: Partial<Message> = message ?? {};
    const legal = typeof topic === 'string' && (typeof payload === 'string' || payload instanceof Uint8Array);
    check(legal, 'A message needs a string topic, and a string or bytes as its payload.');
  }
  // Bad input fails here, before anything is dialled.
  encode([
    { type: 'connect', clientId, username, password, keepAliveSeconds: 0 },
    ...batch.map(({ topic }) => ({ type: 'publish' as const, topic, payload: '' })),
  ]);

  const connection = new Connection({ ...broker, clientId, username, password, qos, tls, timeoutMs });
  const abort = (): void => connection.abort();
  const deadline = setTimeout(() => {
    const cure = 'Check the address, the port and any firewall.';
    connection.abort(
      new MqttError('timeout', `${formatEndpoint(broker)} did not answer within ${timeoutMs} ms. ${cure}`),
    );
  }, timeoutMs);
  signal?.addEventListener('abort', abort);
  if (signal?.aborted) abort();
  try {
    await connection.open();
    await connection.login();
    await connection.publish(batch);
    await connection.end();
  } finally {
    clearTimeout(deadline);
    signal?.removeEventListener('abort', abort);
  }
}
