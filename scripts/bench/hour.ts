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

export async function hourOfReading(
  broker: Broker,
  reader: 'kindle' | 'koreader',
  variant: Variant,
): Promise<HourCost> {
  const device = await startDevice();
  const { kindle, name, root, env } = device;
  const koreader = new SimulatedKoreader(root);
  kindle.goHome();
  const hasty = { ...env, HASTE: String(HASTE), NODE_OPTIONS: `--require "${compiled('hasty')}"` };
  const child = await startDaemon({ ...device, env: hasty }, broker.plain, variant);
  await sleep(2000);
  const before = { ms: processorMs(child), flashBytes: storedBytes(child) };

  if (reader === 'kindle') device.openNextBook();
  else koreader.open({ path: '/mnt/us/book.epub', title: 'Book', pages: 400 });
  for (let page = 1; page <= PAGES; page++) {
    await sleep(PAGE_MS);
    if (reader === 'kindle') kindle.readTo(page / 4);
    else koreader.turnTo(page);
    if (page % 20 === 0) kindle.setBattery(87 - page / 20);
  }
  const told = broker.arrival(`${name}/READING`, '0');
  await sleep(50);
  kindle.sleep();
  await told;
  await sleep(1000);
  const spent = { ms: processorMs(child) - before.ms, flashBytes: storedBytes(child) - before.flashBytes };
  koreader.quit();
  await stop(child);
  return spent;
}
