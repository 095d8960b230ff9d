import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folder = mkdtempSync(join(tmpdir(), 'kindle-mqtt-'));
const running = new Set<ChildProcess>();
let files = 0;

// Either would add the same large cost to every Node that starts, and so flatter the ratios.
delete process.env.NODE_EXTRA_CA_CERTS;
delete process.env.NODE_OPTIONS;

process.on('SIGINT', () => process.exit(1));
process.on('exit', () => {
  for (const child of running) process.kill(-(child.pid as number), 'SIGKILL');
  rmSync(folder, { recursive: true, force: true });
});

/** A new path that goes when the benchmark ends, with `text` in it if given. */
export function scratch(name: string, text?: string): string {
  const path = join(folder, `${files++}-${name}`);
  if (text !== undefined) writeFileSync(path, text);
  return path;
}

/** In a group of its own, so that a shell's children end with it. */
export function start([command = '', ...args]: string[], env: NodeJS.ProcessEnv = {}): ChildProcess {
  const child = spawn(command, args, {
    detached: true,
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, ...env },
  });
  child.on('spawn', () => running.add(child)).on('exit', () => running.delete(child));
  for (const stream of [child.stdout, child.stderr]) stream.resume();
  return child;
}

export async function stop(child: ChildProcess): Promise<void> {
  process.kill(-(child.pid as number), 'SIGKILL');
  await once(child, 'exit');
}

/** Waits for a pattern on either stream, and gives the match. */
export function printed(child: ChildProcess, pattern: RegExp): Promise<string> {
  return new Promise((resolve, reject) => {
    let output = '';
    const look = (chunk: Buffer): void => {
      output += chunk;
      const match = pattern.exec(output);
      if (!match) return;
      for (const stream of [child.stdout, child.stderr]) stream?.off('data', look);
      resolve(match[0]);
    };
    for (const stream of [child.stdout, child.stderr]) stream?.on('data', look);
    child.on('close', () => reject(new Error(`${child.spawnfile} ended early:\n${output}`)));
  });
}

const field = (path: string, name: string): number =>
  Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(readFileSync(path, 'utf8'))?.[1]);

export function anonymousMegabytes({ pid }: ChildProcess): number {
  return field(`/proc/${pid}/status`, 'RssAnon') / 1024;
}

/** How often any of its threads has gone to sleep, which takes a wake-up first. */
export function wakeUps({ pid }: ChildProcess): number {
  const threads = readdirSync(`/proc/${pid}/task`);
  return threads.reduce(
    (sum, id) => sum + field(`/proc/${pid}/task/${id}/status`, 'voluntary_ctxt_switches'),
    0,
  );
}

/** The processor time of all its threads, to the nearest 10 ms. Those that have ended count too, as each LIPC call has its own. */
export function processorMs({ pid }: ChildProcess): number {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const [userTicks, systemTicks] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13)
    .map(Number);
  return 10 * ((userTicks ?? Number.NaN) + (systemTicks ?? Number.NaN));
}
