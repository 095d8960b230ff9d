// From a LIPC event leaving the simulator to its message reaching a subscriber. Contestants take turns.
import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { printed, start, stop } from './processes.js';
import {
  type Broker,
  compiled,
  DEVICE_SCRIPT,
  type Device,
  median,
  startDaemon,
  startDevice,
} from './rig.js';
import { changeInSleep, WAKE_TOPICS } from './wake.js';

const WARM_UP = 10;
/** For the last contestant to finish closing its connection. */
const PAUSE_MS = 15;
const SHELL_LOOP = `"$0" "$1" watch com.lab126.powerd | while read -r _ event _; do
  case $event in goingToScreenSaver) state=0 ;; outOfScreenSaver) state=1 ;; *) continue ;; esac
  mosquitto_pub -h 127.0.0.1 -p "$2" -t "$3/SCREEN_STATE" -m $state -r --nodelay
done`;

export type Contestant = 'daemon' | 'floor' | 'plain' | 'mqttjs' | 'shell' | 'plainWake';

async function launch(kind: Contestant, device: Device, port: number): Promise<ChildProcess> {
  if (kind === 'daemon') return startDaemon(device, port);
  const program =
    kind === 'shell'
      ? ['sh', '-c', SHELL_LOOP, process.execPath, DEVICE_SCRIPT]
      : [process.execPath, compiled('peer'), kind];
  const child = start([...program, String(port), device.name], device.env);
  await printed(child, /Watching/);
  return child;
}

/** The median of `sample` for each contestant, in milliseconds. */
async function race<K extends Contestant>(
  kinds: K[],
  port: number,
  rounds: number,
  sample: (device: Device, round: number, kind: K) => Promise<number>,
): Promise<Record<K, number>> {
  const lanes: { kind: K; device: Device; child: ChildProcess; times: number[] }[] = [];
  for (const kind of kinds) {
    const device = await startDevice();
    lanes.push({ kind, device, child: await launch(kind, device, port), times: [] });
  }
  await sleep(1000);
  for (let round = 0; round < WARM_UP + rounds; round++) {
    // Each leaves the machine in its own state, so who follows whom changes too. This needs a prime count.
    const stride = 1 + ((round >> 1) % (lanes.length - 1));
    for (let turn = 0; turn < lanes.length; turn++) {
      const { kind, device, times } = lanes[(turn * stride) % lanes.length] as (typeof lanes)[number];
      times.push(await sample(device, round, kind));
      await sleep(PAUSE_MS);
    }
  }
  await Promise.all(lanes.map(({ child }) => stop(child)));
  return Object.fromEntries(lanes.map(({ kind, times }) => [kind, median(times.slice(WARM_UP))])) as Record<
    K,
    number
  >;
}

export type Medians = Record<Exclude<Contestant, 'plainWake'>, number>;

export function screenLatency(broker: Broker, port: number, rounds: number): Promise<Medians> {
  return race(['daemon', 'floor', 'plain', 'mqttjs', 'shell'], port, rounds, async ({ kindle, name }) => {
    const arrival = broker.arrival(`${name}/SCREEN_STATE`, kindle.screenOn ? '0' : '1');
    await sleep(2);
    const sent = performance.now();
    if (kindle.screenOn) kindle.sleep();
    else kindle.wake();
    return (await arrival) - sent;
  });
}

/** Until the last of a wake's ten new values has arrived. */
export function wakeLatency(
  broker: Broker,
  port: number,
  rounds: number,
): Promise<Record<'daemon' | 'plainWake', number>> {
  return race(['daemon', 'plainWake'], port, rounds, async ({ kindle, name }, round, kind) => {
    kindle.goHome();
    kindle.sleep();
    kindle.powerd.set('state', 'suspended');
    kindle.powerd.send('suspending', 'mem');
    await sleep(200);
    const payloads = changeInSleep(kindle, round);
    const arrivals = WAKE_TOPICS.map((topic, index) =>
      broker.arrival(`${name}/${topic}`, kind === 'daemon' ? payloads[index] : '1'),
    );
    await sleep(2);
    const sent = performance.now();
    kindle.wake();
    return Math.max(...(await Promise.all(arrivals))) - sent;
  });
}
