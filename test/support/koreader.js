import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT, start } from './process.js';

export const PLUGIN = join(ROOT, 'scripts/device/koreader/kindle-mqtt.koplugin');
const LUA = join(ROOT, 'test/koreader');
const ACTIONS =
  'open close turnTo endOfBook highlight note suspend resume beginReload input wait dismiss send';

/** A value as Lua source. A Buffer is a string of just those bytes. */
function lua(value) {
  if (value === undefined) return 'nil';
  if (typeof value === 'string' || Buffer.isBuffer(value))
    return `"${Array.from(Buffer.from(value), (byte) => `\\${byte}`).join('')}"`;
  if (Array.isArray(value)) return `{${value.map(lua)}}`;
  if (typeof value === 'object')
    return `{${Object.entries(value).map(([key, member]) => `${key}=${lua(member)}`)}}`;
  return { NaN: '0/0', Infinity: '1/0' }[value] ?? String(value);
}

/**
 * The real plugin under luajit, in the file browser. Each of ACTIONS is a method that resolves once the plugin has
 * done its part, and rejects if it raised an error or swallowed an event; test/koreader/driver.lua has them.
 * `open` takes { file, title, authors, series, seriesIndex, language, page, pages, chapters: [{ page, title }] }.
 * As of the last action: `messages` were shown so far, `onScreen` still are, `logged` are the errors that the plugin
 * caught, and `timers` counts its pending tasks. `wrapper` is a command to run luajit through.
 */
export async function startKoreader(root, { plugin = PLUGIN, wrapper = [] } = {}) {
  mkdirSync(join(root, 'var/tmp'), { recursive: true });
  const [command, ...args] = [...wrapper, 'luajit', join(LUA, 'driver.lua'), plugin];
  const running = start(command, args, { env: { KINDLE_MQTT_ROOT: root, LUA_PATH: `${LUA}/?.lua` } });
  running.child.stdin.on('error', () => {});
  const answers = createInterface({ input: running.child.stdout })[Symbol.asyncIterator]();
  const koreader = { pid: running.child.pid, kill: () => running.stop('SIGKILL') };
  for (const action of ACTIONS.split(' ')) {
    koreader[action] = async (...values) => {
      running.child.stdin.write(`${lua([action, ...values])}\n`);
      const { done, value } = await answers.next();
      if (done) throw new Error(`KOReader ended with ${await running.exited}: ${running.stderr}`);
      Object.assign(koreader, JSON.parse(value));
    };
  }
  await koreader.close();
  return koreader;
}
