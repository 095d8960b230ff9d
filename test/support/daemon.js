import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { locateAddon } from '../../src/common/locate-addon.ts';
import { SimulatedLibrary } from '../../src/simulator/library.ts';
import { WifiLink } from '../../src/simulator/wifi.ts';
import { armCommand, sharedBundle } from './bundle.js';
import { startKindle } from './bus.js';
import { startMosquitto } from './mosquitto.js';
import { ROOT, run, scratch, start } from './process.js';

export const COMPUTER_SCRIPT = join(ROOT, 'dist/cli/computer.js');
const DEVICE_SCRIPT = join(ROOT, 'dist/device/main.cjs');

/**
 * The device's script: on the host's stand-in, or under qemu-arm when `liblipc` names a folder, as KINDLE_LIBS
 * does for all tests. Without a `bus` it finds none, and without a `root` none of a Kindle's files.
 */
async function deviceCall(args, { bus, env, root = scratch(), liblipc = process.env.KINDLE_LIBS, preload }) {
  const busEnv = bus?.env ?? { DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${join(scratch(), 'no-bus')}` };
  const all = {
    ...busEnv,
    KINDLE_MQTT_ROOT: root,
    ...(preload && { NODE_OPTIONS: `--require ${preload}` }),
    ...env,
  };
  if (liblipc) return [...armCommand(await sharedBundle(), liblipc, args), { env: all }];
  return [process.execPath, [DEVICE_SCRIPT, ...args], { env: { KINDLE_MQTT_ADDON: locateAddon(), ...all } }];
}

export const startOnDevice = async (args, options = {}) => start(...(await deviceCall(args, options)));
export const runOnDevice = async (args, options = {}) => run(...(await deviceCall(args, options)));

/**
 * A simulated Kindle, Mosquitto behind a Wi-Fi link, a subscriber to all of it, and a config file. `config` follows
 * the `url` line. The daemon waits for `launch`.
 */
export async function prepareRig({ kindle: kindleOptions, mosquitto, broker, config = '', url } = {}) {
  broker ??= await startMosquitto(mosquitto);
  const root = scratch();
  const library = new SimulatedLibrary(root);
  const { bus, kindle } = await startKindle({ library, ...kindleOptions });
  const link = await WifiLink.to('127.0.0.1', broker.port);
  onTestFinished(() => link.stop());
  const folder = scratch();
  const rig = {
    ...{ bus, kindle, broker, link, folder, root, library },
    configPath: join(folder, 'config.toml'),
    stateDir: join(folder, 'state'),
    seen: url ? undefined : await broker.subscribe('#'),
    configure(text) {
      const address = url?.(link.port) ?? `mqtt://127.0.0.1:${link.port}`;
      writeFileSync(rig.configPath, `[broker]\nurl = "${address}"\n${text}\n`);
    },
    async launch(args = [], options = {}) {
      const call = ['run', '--config', rig.configPath, '--state-dir', rig.stateDir, ...args];
      rig.daemon = await startOnDevice(call, { bus, root, ...options });
      return rig.daemon;
    },
    async reload(text) {
      const before = rig.lines(/New settings/).length;
      rig.configure(text);
      rig.daemon.child.kill('SIGHUP');
      await rig.daemon.printed(new RegExp(`(New settings[^]*){${before + 1}}`));
    },
    lines: (pattern) => rig.daemon.stderr.split('\n').filter((line) => pattern.test(line)),
    events: () => rig.seen.values('KINDLE/EVENT').map((payload) => JSON.parse(payload)),
    state: () => JSON.parse(readFileSync(join(rig.stateDir, 'state.json'), 'utf8')),
    /** Returns once everything before it has been delivered, by sending a battery level behind it. */
    async settle(prefix = 'KINDLE') {
      const level = (kindle.powerd.get('battLevel') + 99) % 100;
      kindle.setBattery(level);
      await rig.seen.sees(`${prefix}/BATTERY_STATE`, String(level));
    },
  };
  rig.configure(config);
  return rig;
}

/** A rig whose daemon has started and has sent its first state. */
export async function startRig({ args, launch, ...options } = {}) {
  const rig = await prepareRig(options);
  await rig.launch(args, launch);
  await rig.daemon.printed('has started');
  for (const topic of ['FRONTLIGHT', 'READING', 'WIFI_SIGNAL']) await rig.seen.sees(`KINDLE/${topic}`);
  return rig;
}
