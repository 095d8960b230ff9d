// The ways to publish that the daemon is measured against, each as a process. Usage: peer KIND PORT PREFIX
import { connect } from 'node:net';
import { connectAsync } from 'mqtt';
import { loadBinding, Operation } from '../../src/lipc/binding.js';
import { POWERD } from '../../src/lipc/catalogue.js';
import { encode } from '../../src/mqtt/encode.js';
import { WAKE_TOPICS } from './wake.js';

const [kind, port, prefix = ''] = process.argv.slice(2);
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

const PEERS: Record<string, (screen: string) => void> = {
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
      const client = await connectAsync({ ...address, clientId: prefix, reconnectPeriod: 0 });
      await client.publishAsync(`${prefix}/SCREEN_STATE`, screen, { retain: true });
      await client.endAsync();
    }),
};

const handle = new (loadBinding().Handle)((received) => {
  if (received.kind === 'reply' && received.id === 1) handle.call(2, Operation.Subscribe, POWERD, '');
  if (received.kind === 'reply' && received.id === 2) console.log('Watching');
  if (received.kind !== 'event') return;
  if (received.name === 'goingToScreenSaver') PEERS[kind as string]?.('0');
  if (received.name === 'outOfScreenSaver') PEERS[kind as string]?.('1');
});
handle.keepAlive(true);
handle.call(1, Operation.Open, '', '');
