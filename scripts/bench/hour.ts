// What an hour's reading costs the processor and the flash. The hour is played in two minutes, with all its work.
import type { ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { SimulatedKoreader } from '../../src/simulator/koreader.js';
import { processorMs, stop } from './processes.js';
import { type Broker, compiled, startDevice } from './rig.js';
import { startDaemon, type Variant } from './subject.js';

const HASTE = 30;
const PAGES = 120;
const PAGE_MS = 3600_000 / PAGES / HASTE;

export interface HourCost {
  ms: number;
  flashBytes: number;
}

/** What the process has sent to storage, in whole pages. It stays 0 where the temporary folder is in memory. */
function storedBytes({ pid }: ChildProcess): number {
  return Number(/^write_bytes: (\d+)/m.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))?.[1]);
}

function costSoFar(child: ChildProcess): HourCost {
  return { ms: processorMs(child), flashBytes: storedBytes(child) };
}

/** The variants read side by side and turn their pages in turns, so that they all meet the machine in the same state. */
export async function hourOfReading(
  broker: Broker,
  reader: 'kindle' | 'koreader',
  variants: Variant[],
): Promise<HourCost[]> {
  const lanes = [];
  for (const variant of variants) {
    const device = await startDevice();
    device.kindle.goHome();
    const env = { ...device.env, HASTE: String(HASTE), NODE_OPTIONS: `--require "${compiled('hasty')}"` };
    const child = await startDaemon({ ...device, env }, broker.plain, variant);
    lanes.push({ ...device, child, koreader: new SimulatedKoreader(device.root) });
  }
  await sleep(2000);
  const before = lanes.map(({ child }) => costSoFar(child));

  for (let page = 0; page <= PAGES; page++) {
    for (const { kindle, koreader, openNextBook } of lanes) {
      await sleep(PAGE_MS / lanes.length);
      if (page === 0 && reader === 'kindle') openNextBook();
      else if (page === 0) koreader.open({ path: '/mnt/us/book.epub', title: 'Book', pages: 400 });
      else if (reader === 'kindle') kindle.readTo(page / 4);
      else koreader.turnTo(page);
      if (page > 0 && page % 20 === 0) kindle.setBattery(87 - page / 20);
    }
  }
  const ended = lanes.map(({ name }) => broker.arrival(`${name}/READING`, '0'));
  await sleep(50);
  for (const { kindle } of lanes) kindle.sleep();
  await Promise.all(ended);
  await sleep(1000);
  const costs = lanes.map(({ child }, index) => {
    const [now, start] = [costSoFar(child), before[index] as HourCost];
    return { ms: now.ms - start.ms, flashBytes: now.flashBytes - start.flashBytes };
  });
  for (const { koreader, child } of lanes) {
    koreader.quit();
    await stop(child);
  }
  return costs;
}
