import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { connectAsync } from 'mqtt';
import { locateAddon } from '../../src/common/locate-addon.js';
import { SimulatedKindle } from '../../src/simulator/kindle.js';
import { coverJpeg, SimulatedLibrary } from '../../src/simulator/library.js';
import { printed, scratch, start } from './processes.js';

const PATIENCE_MS = 30_000;
export const ROUND_TRIP_MS = 20;

export const DEVICE_SCRIPT = resolve('dist/device/main.cjs');

/** Compiles one of the benchmark's programs, so that it runs with no loader in its process. */
export function compiled(name: string): string {
  const outfile = resolve(`out/bench/${name}.cjs`);
  buildSync({
    entryPoints: [`scripts/bench/${name}.ts`],
    outfile,
    bundle: true,
    // As the device's script is: Node's ES module loader would count against a peer's memory.
    format: 'cjs',
    supported: { 'dynamic-import': false },
    banner: { js: "const moduleUrl = require('node:url').pathToFileURL(__filename).href;" },
    define: { 'import.meta.url': 'moduleUrl' },
    packages: 'external',
    platform: 'node',
  });
  return outfile;
}

/** A way to the broker: a port of loopback, which speaks TLS if there is a CA. */
export interface Route {
  port: number;
  caFile?: string;
}

export interface Broker {
  plain: Route;
  secure: Route;
  /** Resolves to the time at which the subscriber next gets `topic`, with `payload` if that is given. */
  arrival(topic: string, payload?: string): Promise<number>;
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** RSA-2048, as most guides to Mosquitto have it, and of the usual kinds the cheapest for a client to check. */
function certify(name: string, ...more: string[]): { cert: string; key: string } {
  const [cert, key] = [scratch(`${name}.crt`), scratch(`${name}.key`)];
  const request = `req -x509 -newkey rsa:2048 -nodes -subj /CN=${name}`.split(' ');
  execFileSync('openssl', [...request, '-out', cert, '-keyout', key, ...more], { stdio: 'pipe' });
  return { cert, key };
}

export async function startBroker(): Promise<Broker> {
  const [port, securePort] = [await freePort(), await freePort()];
  const ca = certify('ca');
  const own = certify('broker', '-CA', ca.cert, '-CAkey', ca.key, '-addext', 'subjectAltName=IP:127.0.0.1');
  const config = [
    ...[`user ${userInfo().username}`, 'allow_anonymous true', 'set_tcp_nodelay true'],
    ...['connection_messages false', 'max_queued_messages 100000', `listener ${port} 127.0.0.1`],
    ...[`listener ${securePort} 127.0.0.1`, `certfile ${own.cert}`, `keyfile ${own.key}`, ''],
  ].join('\n');
  await printed(start(['mosquitto', '-c', scratch('mosquitto.conf', config)]), /running/);

  const client = await connectAsync({ host: '127.0.0.1', port });
  const waiting = new Map<string, (payload: string, time: number) => void>();
  const subscribed = new Set<string>();
  client.on(
    'message',
    (topic, payload, { retain }) => retain || waiting.get(topic)?.(String(payload), performance.now()),
  );
  return {
    plain: { port },
    secure: { port: securePort, caFile: ca.cert },
    arrival: (topic, wanted) =>
      new Promise((resolve, reject) => {
        if (!subscribed.has(topic)) client.subscribe(topic);
        subscribed.add(topic);
        const timer = setTimeout(() => reject(new Error(`${topic} ${wanted} never arrived`)), PATIENCE_MS);
        waiting.set(topic, (payload, time) => {
          if (wanted !== undefined && payload !== wanted) return;
          clearTimeout(timer);
          resolve(time);
        });
      }),
  };
}

/** The same route, by way of a network. */
export async function distant(route: Route): Promise<Route> {
  const relay = start([process.execPath, compiled('relay'), String(route.port), String(ROUND_TRIP_MS)]);
  return { ...route, port: Number(await printed(relay, /\d+(?=;)/)) };
}

/** A simulated Kindle on a bus of its own, with a book open. */
export interface Device {
  kindle: SimulatedKindle;
  /** Its prefix and client id, like no other's. */
  name: string;
  root: string;
  env: NodeJS.ProcessEnv;
  /** Makes another cover due. */
  openNextBook(): void;
}

const BOOKS = [1, 2].map((number) => ({
  ...{ file: `Book ${number}.azw3`, title: `Book ${number}`, authors: ['Author'], percent: 10 },
  cover: coverJpeg(number),
}));

let devices = 0;

export async function startDevice(): Promise<Device> {
  const address = `unix:path=${scratch('bus')}`;
  const policy = '<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>';
  const config = `<busconfig><listen>${address}</listen><policy context="default">${policy}</policy></busconfig>`;
  await printed(
    start(['dbus-daemon', `--config-file=${scratch('bus.conf', config)}`, '--nofork', '--print-address']),
    /unix/,
  );
  const name = `K${++devices}`;
  const root = scratch('root');
  const env = { DBUS_SYSTEM_BUS_ADDRESS: address, KINDLE_MQTT_ADDON: locateAddon(), KINDLE_MQTT_ROOT: root };
  const kindle = await SimulatedKindle.start(address, { serial: name, library: new SimulatedLibrary(root) });
  for (const book of BOOKS) kindle.addBook(book);
  const openNextBook = (): void =>
    kindle.openBook(BOOKS.find(({ file }) => file !== kindle.openFile)?.file ?? '');
  openNextBook();
  return { kindle, name, root, env, openNextBook };
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] as number;
}
