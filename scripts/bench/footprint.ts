// What the daemon costs when nothing is happening: memory, wake-ups, its start and its size.
import type { ChildProcess } from 'node:child_process';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { sendArchive } from '../../src/deploy/archive.js';
import { makeBundle } from '../../src/deploy/bundle.js';
import type { SimulatedKindle } from '../../src/simulator/kindle.js';
import { WifiLink } from '../../src/simulator/wifi.js';
import { daemonCommand } from './contestants.js';
import { anonymousMegabytes, printed, scratch, start, stop, wakeUps } from './processes.js';
import { type Broker, median, startDevice } from './rig.js';
import { startDaemon, type Variant } from './subject.js';

/** V8 tidies its heap for a while after the last work. */
export const SETTLE_MS = 30_000;
export const QUIET_SECONDS = 60;
const EVENTS_PER_BURST = 20;

const BARE_SCRIPT = "require('fs').writeSync(1, 'ready'); setTimeout(() => {}, 1e9);";
const bareNode = (): string[] => [process.execPath, scratch('bare.cjs', BARE_SCRIPT)];

export async function bareMegabytes(): Promise<number> {
  const bare = start(bareNode());
  await sleep(SETTLE_MS);
  const megabytes = anonymousMegabytes(bare);
  await stop(bare);
  return megabytes;
}

/** A daemon on a Kindle whose screen is off between bursts of events. */
interface Subject {
  kindle: SimulatedKindle;
  child: ChildProcess;
  /** Sends events until there have been that many. One burst in five meets an outage. */
  sendEvents(events: number): Promise<void>;
}

async function startSubject(broker: Broker, variant: Variant = {}): Promise<Subject> {
  const device = await startDevice();
  const { kindle, name } = device;
  const link = await WifiLink.to('127.0.0.1', broker.plain.port);
  const child = await startDaemon(device, { port: link.port }, variant);
  let bursts = 0;
  const sendEvents = async (events: number): Promise<void> => {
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
  };
  const lookedUp = broker.arrival(`${name}/BOOK_TITLE`, 'Book 2');
  await sleep(50);
  device.openNextBook();
  await lookedUp;
  kindle.sleep();
  return { kindle, child, sendEvents };
}

/** Megabytes of anonymous memory once the Kindle has prepared to suspend and all is quiet. */
async function settledAfter({ kindle, child, sendEvents }: Subject, events: number): Promise<number> {
  await sendEvents(events);
  // A Kindle first warns of the suspend after a minute. Six seconds are enough for the book's last writes.
  await sleep(6000);
  for (const countdown of [10, 8]) {
    kindle.readyToSuspend(countdown);
    await sleep(1000);
  }
  kindle.callOffSuspend();
  await sleep(SETTLE_MS);
  return anonymousMegabytes(child);
}

export async function idleCost(
  broker: Broker,
): Promise<Record<'fresh' | 'after10k' | 'after100k' | 'wakeUps', number>> {
  const subject = await startSubject(broker);
  const fresh = await settledAfter(subject, 0);
  const after10k = await settledAfter(subject, 10_000);
  const after100k = await settledAfter(subject, 100_000);
  const before = wakeUps(subject.child);
  await sleep(QUIET_SECONDS * 1000);
  const result = { fresh, after10k, after100k, wakeUps: wakeUps(subject.child) - before };
  await stop(subject.child);
  return result;
}

/** Megabytes of anonymous memory, settled, with a year's reading log that has just been written again. */
export async function yearCost(broker: Broker): Promise<number> {
  const subject = await startSubject(broker, { yearOfReading: true });
  const megabytes = await settledAfter(subject, 0);
  await stop(subject.child);
  return megabytes;
}

/** A Kindle on its charger never prepares to suspend. */
export async function chargerCost(broker: Broker): Promise<Record<'settled' | 'after100k', number>> {
  const subject = await startSubject(broker);
  const settled = await settledAfter(subject, 0);
  subject.kindle.setCharging(true);
  await subject.sendEvents(100_000);
  await sleep(SETTLE_MS);
  const after100k = anonymousMegabytes(subject.child);
  await stop(subject.child);
  return { settled, after100k };
}

/** Milliseconds from spawning to bare Node's first output, and to the subscriber's first SCREEN_STATE. */
export async function startTimes(broker: Broker, rounds: number): Promise<{ bare: number; ours: number }> {
  const device = await startDevice();
  const commands = { bare: bareNode(), ours: await daemonCommand(device, broker.plain) };
  const times = { bare: [] as number[], ours: [] as number[] };
  for (let round = 0; round < rounds; round++) {
    for (const kind of ['bare', 'ours'] as const) {
      const published = kind === 'ours' ? broker.arrival(`${device.name}/SCREEN_STATE`) : undefined;
      await sleep(20);
      const spawned = performance.now();
      const child = start(commands[kind], device.env);
      times[kind].push(
        (await (published ?? printed(child, /ready/).then(() => performance.now()))) - spawned,
      );
      await stop(child);
    }
  }
  return { bare: median(times.bare), ours: median(times.ours) };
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
