// Whatever can be started on a simulated Kindle to publish its screen's state.
import type { ChildProcess } from 'node:child_process';
// @ts-expect-error The tests' helpers have no types.
import { ARM_STAND_IN, armCommand, sharedBundle } from '../../test/support/bundle.js';
import type { Peer } from './peer.js';
import { printed, scratch, start } from './processes.js';
import { compiled, DEVICE_SCRIPT, type Device, type Route } from './rig.js';

const SHELL_LOOP = `"$0" "$1" watch com.lab126.powerd | while read -r _ event _; do
  case $event in goingToScreenSaver) state=0 ;; outOfScreenSaver) state=1 ;; *) continue ;; esac
  mosquitto_pub -h 127.0.0.1 -p "$2" -t "$3/SCREEN_STATE" -m $state -r --nodelay
done`;

/** Resolves once it is listening for events. */
export type Contestant = (device: Device) => Promise<ChildProcess>;

export interface DaemonOptions {
  mode?: 'oneshot' | 'persistent';
  /** The ARM bundle under qemu-arm, and not the script on this computer's Node. */
  arm?: boolean;
  /** Keeps nothing from one TLS connection to the next. */
  forgetful?: boolean;
}

async function ready(child: ChildProcess, pattern: RegExp): Promise<ChildProcess> {
  await printed(child, pattern);
  return child;
}

export async function daemonCommand(
  { name }: Device,
  { port, caFile }: Route,
  { mode = 'oneshot', arm }: DaemonOptions = {},
): Promise<string[]> {
  const lines = [
    ...['[broker]', `url = "${caFile ? 'mqtts' : 'mqtt'}://127.0.0.1:${port}"`, `mode = "${mode}"`],
    ...(caFile ? [`ca_file = "${caFile}"`] : []),
    ...['[device]', `prefix = "${name}"`],
  ];
  const args = ['run', '--config', scratch('config.toml', lines.join('\n')), '--state-dir', scratch('state')];
  return arm
    ? armCommand(await sharedBundle(), ARM_STAND_IN, args).flat()
    : [process.execPath, DEVICE_SCRIPT, ...args];
}

export function daemon(route: Route, options: DaemonOptions = {}): Contestant {
  return async (device) => {
    const env = {
      ...device.env,
      ...(options.arm && { KINDLE_MQTT_ADDON: undefined }),
      ...(options.forgetful && { NODE_OPTIONS: `--require "${compiled('forgetful')}"` }),
    };
    return ready(start(await daemonCommand(device, route, options), env), /has started/);
  };
}

export function onCharger(contestant: Contestant): Contestant {
  return (device) => {
    device.kindle.setCharging(true);
    return contestant(device);
  };
}

export function peer(kind: Peer, { port, caFile = '' }: Route): Contestant {
  return ({ name, env }) =>
    ready(start([process.execPath, compiled('peer'), kind, String(port), name, caFile], env), /Watching/);
}

export function shellLoop({ port }: Route): Contestant {
  return ({ name, env }) =>
    ready(
      start(['sh', '-c', SHELL_LOOP, process.execPath, DEVICE_SCRIPT, String(port), name], env),
      /Watching/,
    );
}
