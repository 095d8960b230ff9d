// What the daemon costs when nothing is happening: memory, wake-ups, its start and its size.
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { sendArchive } from '../../src/deploy/archive.js';
import { makeBundle } from '../../src/deploy/bundle.js';
import { WifiLink } from '../../src/simulator/wifi.js';
import { anonymousMegabytes, printed, scratch, start, stop, wakeUps } from './processes.js';
import { type Broker, daemonCommand, median, startDaemon, startDevice } from './rig.js';

/** V8 tidies its heap for a while after the last work. */
const SETTLE_MS = 30_000;
export const QUIET_SECONDS = 60;
const EVENTS_PER_BURST = 20;

const BARE_SCRIPT = "require('fs').writeSync(1, 'ready'); setTimeout(() => {}, 1e9);";
const bareNode = (): string[] => [process.execPath, scratch('bare.cjs', BARE_SCRIPT)];

export interface Idle {
  bare: number;
  /** The most that was seen before the Kindle dozed off. */
  busy: number;
  fresh: number;
  after10k: number;
  after100k: number;
  wakeUps: number;
}

/** Megabytes of anonymous memory once the Kindle has dozed off and all is quiet. One burst in five meets an outage. */
export async function idleCost(broker: Broker): Promise<Idle> {
  const device = await startDevice();
  const { kindle, name } = device;
  const link = await WifiLink.to('127.0.0.1', broker.port);
  const bare = start(bareNode());
  const daemon = await startDaemon(device, link.port);
  let bursts = 0;
  let busy = 0;
  const settledAfter = async (events: number): Promise<number> => {
    for (; bursts * EVENTS_PER_BURST < events; bursts++) {
      const outage = bursts % 5 === 3;
      const level = bursts % 80;
      const arrival = outage ? sleep(5) : broker.arrival(`${name}/BATTERY_STATE`, String(level));
      link.set(outage ? 'down' : 'up');
      if (bursts % 5 === 4) kindle.joinWifi();
      for (let count = 0; count < EVENTS_PER_BURST; count++) {
        if (kindle.screenOn) kindle.sleep();
        else kindle.wake();
      }
      kindle.setBattery(level);
      await arrival;
    }
    busy = Math.max(busy, anonymousMegabytes(daemon));
    for (const countdown of [10, 8]) {
      kindle.readyToSuspend(countdown);
      await sleep(1000);
    }
    kindle.callOffSuspend();
    await sleep(SETTLE_MS);
    return anonymousMegabytes(daemon);
  };

  kindle.sleep();
  const [fresh, after10k, after100k] = [
    await settledAfter(0),
    await settledAfter(10_000),
    await settledAfter(100_000),
  ];
  const before = wakeUps(daemon);
  await sleep(QUIET_SECONDS * 1000);
  const result = {
    ...{ fresh, after10k, after100k, wakeUps: wakeUps(daemon) - before },
    ...{ bare: anonymousMegabytes(bare), busy },
  };
  await Promise.all([daemon, bare].map(stop));
  return result;
}

/** Milliseconds from spawning to bare Node's first output, and to the subscriber's first SCREEN_STATE. */
export async function startTimes(broker: Broker, rounds: number): Promise<{ bare: number; daemon: number }> {
  const device = await startDevice();
  const commands = { bare: bareNode(), daemon: daemonCommand(device, broker.port) };
  const times = { bare: [] as number[], daemon: [] as number[] };
  for (let round = 0; round < rounds; round++) {
    for (const kind of ['bare', 'daemon'] as const) {
      const published = kind === 'daemon' ? broker.arrival(`${device.name}/SCREEN_STATE`) : undefined;
      await sleep(20);
      const spawned = performance.now();
      const child = start(commands[kind], device.env);
      times[kind].push(
        (await (published ?? printed(child, /ready/).then(() => performance.now()))) - spawned,
      );
      await stop(child);
    }
  }
  return { bare: median(times.bare), daemon: median(times.daemon) };
}

/** Bytes of the archive that `install` sends, and of all JavaScript in it. */
export async function sizes(): Promise<{ gzipped: number; script: number }> {
  const { files } = await makeBundle();
  let gzipped = 0;
  const counter = new Writable({
    write(chunk: Buffer, _, done) {
      gzipped += chunk.length;
      done();
    },
  });
  const entries = Array.from(files, ([path, bytes]) => ({ path, bytes, mode: 0o644 }));
  await sendArchive(entries, counter, () => {});
  const scripts = entries.filter(({ path }) => path.endsWith('.cjs'));
  return { gzipped, script: scripts.reduce((sum, { bytes }) => sum + bytes.length, 0) };
}
