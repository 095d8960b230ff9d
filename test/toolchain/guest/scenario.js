// Runs in the guest, as every party but the daemon: bus, simulated Kindle, name server and broker.
// It only reports what it sees, in lines of "report NAME JSON". boot.test.js judges them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Aedes } from 'aedes';
import { SimulatedKindle } from '../../../src/simulator/kindle.ts';
import { startEmbeddedBus } from '../../../src/simulator/servers.ts';
import { until } from '../../support/wait.js';
import { startDns } from './dns.js';

const LIB = '/bundle/runtime/lib';
const PATIENCE_MS = 120_000;
const BROKERS = {
  address: 'url = "mqtt://127.0.0.1:1883"',
  name: 'url = "mqtt://plain.example:1883"',
  tls: 'url = "mqtts://broker.example:8883"\nca_file = "/etc/ca.crt"',
};

const report = (name, value) => console.log(`report ${name} ${JSON.stringify(value)}`);

/**
 * Resolves to the bus's address. For an absent service, Amazon's library knows only dbus-daemon's error and
 * waits 10 s on the embedded bus's, so a relay swaps the two names, which are equally long.
 */
async function startBus() {
  await startEmbeddedBus('/tmp/inner-bus');
  const relay = createServer((client) => {
    const inner = connect('/tmp/inner-bus').setEncoding('latin1');
    client.on('error', () => inner.destroy()).pipe(inner);
    inner.on('data', (bytes) => client.write(bytes.replaceAll('NameHasNoOwner', 'ServiceUnknown'), 'latin1'));
  });
  await once(relay.listen('/tmp/bus'), 'listening');
  return 'unix:path=/tmp/bus';
}

/** Resolves to the growing list of what clients publish. */
async function startBroker() {
  const messages = [];
  const broker = await Aedes.createBroker();
  broker.on('publish', ({ topic, payload }) => messages.push({ topic, payload: String(payload) }));
  const identity = { cert: readFileSync('/etc/broker.crt'), key: readFileSync('/etc/broker.key') };
  await once(createServer(broker.handle).listen(1883, '127.0.0.1'), 'listening');
  await once(createTlsServer(identity, broker.handle).listen(8883, '127.0.0.1'), 'listening');
  return messages;
}

function memoryOf(pid) {
  const maps = readFileSync(`/proc/${pid}/smaps`, 'utf8');
  const total = (field) =>
    [...maps.matchAll(new RegExp(`^${field}: +(\\d+)`, 'gm'))].reduce((sum, [, kb]) => sum + Number(kb), 0);
  // Linux 2.6.31 does not count anonymous pages apart.
  return {
    residentKb: total('Rss'),
    anonymousKb: maps.includes('Anonymous:') ? total('Anonymous') : undefined,
  };
}

/** Starts the daemon, closes the cover, nears a suspend, opens the cover and stops the daemon. */
async function tryBroker(name, { bus, kindle, messages }) {
  writeFileSync('/tmp/config.toml', `[broker]\n${BROKERS[name]}\n[device]\nprefix = "${name}"\n`);
  const daemon = spawn(
    `${LIB}/ld-linux-armhf.so.3`,
    [
      ...['--preload', `${LIB}/libcompat.so`, '--library-path', `${LIB}:/usr/lib`, '/bundle/runtime/node'],
      ...['/bundle/app/main.cjs', 'run', '--config', '/tmp/config.toml', '--state-dir', `/tmp/${name}`],
    ],
    { stdio: ['ignore', 'inherit', 'inherit'], env: { DBUS_SYSTEM_BUS_ADDRESS: bus } },
  );
  const ending = () => daemon.exitCode ?? daemon.signalCode;
  const values = (topic) => messages.filter((m) => m.topic === `${name}/${topic}`).map((m) => m.payload);
  const wait = (check) => until(() => check() || ending() !== null, undefined, PATIENCE_MS);

  await wait(() => values('SCREEN_STATE').length > 0 && values('BATTERY_STATE').length > 0);
  kindle.sleep('cover');
  await wait(() => values('SCREEN_STATE').at(-1) === '0');
  kindle.readyToSuspend();
  await wait(() => values('CONNECTED').at(-1) === '0');
  kindle.wake('cover');
  await wait(() => values('SCREEN_STATE').at(-1) === '1');
  if (ending() === null) report(`${name}Memory`, memoryOf(daemon.pid));
  daemon.kill('SIGTERM');
  await wait(() => false);
  report(name, { screen: values('SCREEN_STATE'), battery: values('BATTERY_STATE').at(-1), exit: ending() });
}

async function main() {
  const names = await startDns();
  const messages = await startBroker();
  const bus = await startBus();
  const kindle = await SimulatedKindle.start(bus);
  kindle.setBattery(42);
  for (const name of Object.keys(BROKERS)) await tryBroker(name, { bus, kindle, messages });
  report('lookedUp', [...names]);
}

void main().then(() => process.exit(0));
