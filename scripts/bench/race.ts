// Contestants take turns at the same stimulus, so that they all meet the machine in the same state.
import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Contestant } from './contestants.js';
import { anonymousMegabytes, processorMs, stop } from './processes.js';
import { type Broker, type Device, median, startDevice } from './rig.js';
import { changeInSleep, WAKE_TOPICS } from './wake.js';

const WARM_UP = 10;

/** Makes something happen on a device, and gives the milliseconds until a subscriber knows. */
export type Stimulus = (device: Device, round: number, lane: string) => Promise<number>;

export interface Pace {
  rounds: number;
  /** After each turn, for the contestant to finish closing its connection. */
  pauseMs?: number;
  /** After the last turn, before memory is read. */
  settleMs?: number;
}

export interface Result {
  /** The median latency. */
  ms: number;
  /** The mean for a round, of all the process's threads. */
  processorMs: number;
  megabytes: number;
}

/** Takes 2, 3 or 5 contestants: the changing order needs a prime count. */
export async function race<K extends string>(
  contestants: Record<K, Contestant>,
  stimulus: Stimulus,
  { rounds, pauseMs = 25, settleMs = 0 }: Pace,
): Promise<Record<K, Result>> {
  const lanes: { name: string; device: Device; child: ChildProcess; times: number[]; warmMs: number }[] = [];
  for (const [name, launch] of Object.entries<Contestant>(contestants)) {
    const device = await startDevice();
    lanes.push({ name, device, child: await launch(device), times: [], warmMs: 0 });
  }
  await sleep(1000);
  for (let round = 0; round < WARM_UP + rounds; round++) {
    if (round === WARM_UP) for (const lane of lanes) lane.warmMs = processorMs(lane.child);
    // Each leaves the machine in its own state, so who follows whom changes too.
    const stride = 1 + ((round >> 1) % (lanes.length - 1));
    for (let turn = 0; turn < lanes.length; turn++) {
      const { name, device, times } = lanes[(turn * stride) % lanes.length] as (typeof lanes)[number];
      times.push(await stimulus(device, round, name));
      await sleep(pauseMs);
    }
  }
  const spent = lanes.map(({ child, warmMs }) => processorMs(child) - warmMs);
  await sleep(settleMs);
  const results = lanes.map(({ name, child, times }, index): [string, Result] => [
    name,
    {
      ms: median(times.slice(WARM_UP)),
      processorMs: (spent[index] as number) / rounds,
      megabytes: anonymousMegabytes(child),
    },
  ]);
  await Promise.all(lanes.map(({ child }) => stop(child)));
  return Object.fromEntries(results) as Record<K, Result>;
}

/** From the screen's event leaving the simulator to SCREEN_STATE reaching the subscriber. `withCover` makes one due at each wake. */
export function screenChange(broker: Broker, withCover: boolean = false): Stimulus {
  return async ({ kindle, name, openNextBook }) => {
    const arrival = broker.arrival(`${name}/SCREEN_STATE`, kindle.screenOn ? '0' : '1');
    await sleep(2);
    const sent = performance.now();
    if (kindle.screenOn) kindle.sleep();
    else kindle.wake();
    if (withCover && kindle.screenOn) openNextBook();
    return (await arrival) - sent;
  };
}

/** Until the last of a wake's ten values has arrived. Only the lane called `ours` reads the real ones. */
export function wakeUp(broker: Broker): Stimulus {
  return async ({ kindle, name }, round, lane) => {
    kindle.sleep();
    kindle.powerd.set('state', 'suspended');
    kindle.powerd.send('suspending', 'mem');
    await sleep(200);
    const payloads = changeInSleep(kindle, round);
    const arrivals = WAKE_TOPICS.map((topic, index) =>
      broker.arrival(`${name}/${topic}`, lane === 'ours' ? payloads[index] : '1'),
    );
    await sleep(2);
    const sent = performance.now();
    // After a day, the cover is due too.
    kindle.wake('cover', 86_400);
    return Math.max(...(await Promise.all(arrivals))) - sent;
  };
}
