import { UsageError } from '../common/errors.js';
import { PASSWORD_VARIABLE, readPassword } from '../config/load.js';
import { readTlsFiles } from '../config/pem.js';
import type { QoS } from '../mqtt/packets.js';
import { publishOnce } from '../mqtt/publish-once.js';
import { parseBrokerUrl } from '../mqtt/url.js';
import type { Call, Command } from './command.js';

async function publish(call: Call): Promise<void> {
  const [topic = '', payload = ''] = call.operands;
  const url = call.required('broker');
  const broker = parseBrokerUrl(url);
  const seconds = Number(call.optional('timeout') ?? 10);
  const qos = call.optional('qos') ?? '0';
  if (!(seconds > 0 && seconds <= 3600))
    throw new UsageError('--timeout takes seconds, above 0 and up to 3600.');
  if (qos !== '0' && qos !== '1') throw new UsageError('--qos takes 0 or 1.');
  if (call.has('cert-file') !== call.has('key-file'))
    throw new UsageError('Give --cert-file and --key-file together.');

  const passwordFile = call.optional('password-file');
  const username = call.optional('username') ?? broker.username;
  const fromEnvironment = (username && process.env[PASSWORD_VARIABLE]) || undefined;
  const tls = {
    ...(await readTlsFiles(call.optional('ca-file'), call.optional('cert-file'), call.optional('key-file'))),
    serverName: call.optional('server-name'),
  };
  await publishOnce(
    url,
    { topic, payload, retain: call.has('retain') },
    {
      username,
      password:
        passwordFile === undefined ? (broker.password ?? fromEnvironment) : await readPassword(passwordFile),
      clientId: call.optional('client-id'),
      qos: Number(qos) as QoS,
      timeoutMs: Math.ceil(seconds * 1000),
      tls: Object.values(tls).some(Boolean) ? tls : undefined,
    },
  );
}

export const publishCommand: Command = {
  name: 'publish',
  operands: ['TOPIC', 'PAYLOAD'],
  summary: 'Send one message',
  options: {
    broker: { value: 'URL', help: 'Such as mqtt://broker.example:1883' },
    retain: { help: 'Have the broker keep it' },
    qos: { value: '0|1', help: '0 by default' },
    username: { value: 'NAME', help: 'For the broker' },
    'password-file': { value: 'FILE', help: `Holds the password; or set ${PASSWORD_VARIABLE}` },
    'client-id': { value: 'ID', help: 'Random by default' },
    'ca-file': { value: 'FILE', help: "A private CA's certificate, for mqtts://" },
    'cert-file': { value: 'FILE', help: 'A client certificate' },
    'key-file': { value: 'FILE', help: 'Its key' },
    'server-name': { value: 'NAME', help: "The name on the broker's certificate, if not the URL's" },
    timeout: { value: 'SECONDS', help: '10 by default' },
  },
  run: publish,
};
