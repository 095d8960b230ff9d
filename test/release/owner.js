// What an owner does with a release.
import { expect } from 'vitest';
import { ROOT, run } from '../support/process.js';

/** Types each value behind its = sign, in place of what is there. */
export function fillIn(text, values) {
  return text.replace(/^(\w+) = .*/gm, (line, key) => (key in values ? `${key} = ${values[key]}` : line));
}

/** The environment in which Node takes itself for another system's. */
export function posingAs(platform) {
  const script = `Object.defineProperty(process, 'platform', { value: '${platform}' })`;
  return { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(script)}` };
}

/** Writes a release of the current build, without building. */
export async function release(folder, { umask = '022', zone = 'UTC' } = {}) {
  const script = `umask ${umask} && exec "$0" --import tsx scripts/release/main.ts "$1"`;
  const result = await run('sh', ['-c', script, process.execPath, folder], { cwd: ROOT, env: { TZ: zone } });
  expect(result.code, result.stderr).toBe(0);
  return result.stdout;
}
