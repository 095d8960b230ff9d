import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';

function allSegments() {
  const [, ...lines] = readFileSync('/proc/sysvipc/shm', 'utf8').trim().split('\n');
  return lines.map((line) => {
    const [, id, , , creator] = line.trim().split(/\s+/);
    return { id, creator: Number(creator) };
  });
}

/**
 * Counts the System V segments that are made from now on by a client, and by the simulated Kindle in this process.
 * Those of other tests have other creators. `left()` gives both counts; what is left goes when the test ends.
 */
export function watchSegments(clientPid) {
  const before = new Set(allSegments().map(({ id }) => id));
  const madeBy = (pid) => allSegments().filter(({ id, creator }) => creator === pid && !before.has(id));
  onTestFinished(() => {
    for (const { id } of [...madeBy(clientPid), ...madeBy(process.pid)]) spawnSync('ipcrm', ['-m', id]);
  });
  return { left: () => ({ requests: madeBy(clientPid).length, answers: madeBy(process.pid).length }) };
}
