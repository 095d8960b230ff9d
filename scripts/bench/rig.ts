import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { connectAsync } from 'mqtt';
import { locateAddon } from '../../src/lipc/locate-addon.js';
import { SimulatedKindle } from '../../src/simulator/kindle.js';
import { printed, scratch, start } from './processes.js';

const PATIENCE_MS = 30_000;

export const DEVICE_SCRIPT = resolve('dist/device/main.cjs');

/** Compiles one of the benchmark's programs, so that it runs with no loader in its process. */
export function compiled(name: string): string {
  const outfile = resolve(`out/bench/${name}.mjs`);
  buildSync({
    entryPoints: [`scripts/bench/${name}.ts`],
    outfile,
    bundle: true,
    format: 'esm',
    packages: 'external',
    platform: 'node',
  });
  return outfile;
}

export interface Broker {
  port: number;
  /** Resolves to the time at which the subscriber next gets `topic`, with `payload` if that is given. */
  arrival(topic: string, payload?: string): Promise<number>;
}

export async function startBroker(): Promise<Broker> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  const config = `user ${userInfo().username}\nallow_anonymous true\nset_tcp_nodelay true\nconnection_messages false\nmax_queued_messages 100000\nlistener ${port} 127.0.0.1\n`;
  await printed(start(['mosquitto', '-c', scratch('mosquitto.conf', config)]), /running/);

  const client = await connectAsync({ host: '127.0.0.1', port });
  const waiting = new Map<string, (payload: string, time: number) => void>();
  const subscribed = new Set<string>();
  client.on(
    'message',
    (topic, payload, { retain }) => retain || waiting.get(topic)?.(String(payload), performance.now()),
  );
  return {
    port,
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

export async function startRelay(port: number, roundTripMs: number): Promise<number> {
  const relay = start([process.execPath, compiled('relay'), String(port), String(roundTripMs)]);
  return Number(await printed(relay, /\d+(?=;)/));
}

/** A simulated Kindle on a bus of its own. */
export interface Device {
  kindle: SimulatedKindle;
  /** Its prefix and client id, like no other's. */
  name: string;
  env: NodeJS.ProcessEnv;
}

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
  const env = { DBUS_SYSTEM_BUS_ADDRESS: address, KINDLE_MQTT_ADDON: locateAddon() };
  return { kindle: await SimulatedKindle.start(address, { serial: name }), name, env };
}

export function daemonCommand({ name }: Device, port: number): string[] {
  const config = scratch(
    'config.toml',
    `[broker]\nurl = "127.0.0.1:${port}"\n[device]\nprefix = "${name}"\n`,
  );
  return [process.execPath, DEVICE_SCRIPT, 'run', '--config', config, '--state-dir', scratch('state')];
}

export async function startDaemon(device: Device, port: number): Promise<ChildProcess> {
  const daemon = start(daemonCommand(device, port), device.env);
  await printed(daemon, /is publishing/);
  return daemon;
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] as number;
}
