// The ways to publish that the daemon is measured against, each as a process. Usage: peer KIND PORT PREFIX [CA_FILE]
import { readFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { connect as connectMqtt, type IClientOptions, type MqttClient } from 'mqtt';
import { loadBinding, Operation } from '../../src/lipc/binding.js';
import { POWERD } from '../../src/lipc/catalogue.js';
import { encode } from '../../src/mqtt/encode.js';
import { KEY_SHARES } from '../../src/mqtt/tls.js';
import { WAKE_TOPICS } from './wake.js';

const [kind, port, prefix = '', caFile] = process.argv.slice(2);
const address = { host: '127.0.0.1', port: Number(port), noDelay: true };
const login = encode([{ type: 'connect', clientId: prefix, keepAliveSeconds: 60 }]);
const message = (topic: string, payload: string): Buffer =>
  encode([{ type: 'publish', topic: `${prefix}/${topic}`, payload, retain: true }, { type: 'disconnect' }]);

let queue = Promise.resolve();
const inTurn = (work: () => Promise<void>): void => {
  queue = queue.then(work);
};

/** Waits for CONNACK, and for the close: without that wait, the next connection would evict this one. */
function plain(topic: string, payload: string): void {
  inTurn(
    () =>
      new Promise((resolve) => {
        const socket = connect(address, () => socket.write(login));
        socket.once('data', () => socket.end(message(topic, payload))).on('close', resolve);
      }),
  );
}

const readyMade = ['0', '1'].map((payload) => Buffer.concat([login, message('SCREEN_STATE', payload)]));

/** MQTT.js at its best: one context, the daemon's key share, and no cache of 65,536 buffers, which only bulk needs. */
const options: IClientOptions = {
  ...address,
  clientId: prefix,
  reconnectPeriod: 0,
  writeCache: false,
  ...(caFile && {
    protocol: 'mqtts',
    secureContext: require('node:tls').createSecureContext({
      ca: readFileSync(caFile),
      ecdhCurve: KEY_SHARES,
    }),
  }),
};

function mqttjs(): Promise<MqttClient> {
  const client = connectMqtt(options);
  // It does not pass noDelay on.
  (client.stream as Socket).setNoDelay(true);
  return new Promise((resolve, reject) => client.once('connect', () => resolve(client)).on('error', reject));
}

let held: MqttClient | undefined;

const PEERS = {
  floor(screen) {
    const socket = connect(address, () => socket.end(readyMade[Number(screen)] as Buffer)).resume();
  },
  plain: (screen) => plain('SCREEN_STATE', screen),
  // It is handed the values, where the daemon has to read them.
  plainWake(screen) {
    if (screen === '1') for (const topic of WAKE_TOPICS) plain(topic, '1');
  },
  mqttjs: (screen) =>
    inTurn(async () => {
      const client = await mqttjs();
      await client.publishAsync(`${prefix}/SCREEN_STATE`, screen, { retain: true });
      await client.endAsync();
    }),
  mqttjsHeld: (screen) => void held?.publish(`${prefix}/SCREEN_STATE`, screen, { retain: true }),
} satisfies Record<string, (screen: string) => void>;

export type Peer = keyof typeof PEERS;

async function announce(): Promise<void> {
  if (kind === 'mqttjsHeld') held = await mqttjs();
  console.log('Watching');
}

const handle = new (loadBinding().Handle)((received) => {
  if (received.kind === 'reply' && received.id === 1) handle.call(2, Operation.Subscribe, POWERD, '');
  if (received.kind === 'reply' && received.id === 2) void announce();
  if (received.kind !== 'event') return;
  if (received.name === 'goingToScreenSaver') PEERS[kind as Peer]('0');
  if (received.name === 'outOfScreenSaver') PEERS[kind as Peer]('1');
});
handle.keepAlive(true);
handle.call(1, Operation.Open, '', '');
