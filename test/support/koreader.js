import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT, start } from './process.js';

export const PLUGIN = join(ROOT, 'scripts/device/koreader/kindle-mqtt.koplugin');
const LUA = join(ROOT, 'test/koreader');
const ACTIONS = [
  ...'open close beginReload turnTo endOfBook change rerender editTitle drawThumbnail setStatus'.split(' '),
  ...'highlight note beginNote saveNote cancelNote suspend resume plugIn setLight toggleNightMode'.split(' '),
  ...'input tap wait dismiss send readDevices'.split(' '),
];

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
 * `open` takes { file, title, authors, series, seriesIndex, language, page, pages, chapters: [{ page, title }],
 * scroll, front, notes, pageLabels, secondsPerPage, cover: [width, height] }.
 * As of the last action: `messages` were shown so far, `onScreen` still are, `logged` are the errors that the plugin
 * caught, and `timers` counts its pending tasks. `inputEvents` counts what would put off KOReader's automatic sleep,
 * `light` is powerd's level, and `warmth` is KOReader's copy of that, from 0 to 100.
 * `wrapper` is a command to run luajit through, and `input` is a kind of KOReader that stand-ins.lua names.
 */
export async function startKoreader(root, { plugin = PLUGIN, wrapper = [], input } = {}) {
  mkdirSync(join(root, 'var/tmp'), { recursive: true });
  const [command, ...args] = [...wrapper, 'luajit', join(LUA, 'driver.lua'), plugin];
  const running = start(command, args, {
    env: { KINDLE_MQTT_ROOT: root, KOREADER_INPUT: input, LUA_PATH: `${LUA}/?.lua` },
  });
  running.child.stdin.on('error', () => {});
  const answers = createInterface({ input: running.child.stdout })[Symbol.asyncIterator]();
  const koreader = { pid: running.child.pid, kill: () => running.stop('SIGKILL') };
  for (const action of ACTIONS) {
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
