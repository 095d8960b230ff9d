// Runs in the guest, and plays everything around the product: bus, simulated Kindle, KOReader, name server,
// broker and browser. It only reports what it sees, in lines of "report NAME JSON". boot.test.js judges them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { SimulatedKindle } from '../../../src/simulator/kindle.ts';
import { SimulatedKoreader } from '../../../src/simulator/koreader.ts';
import { sleep, until } from '../../support/wait.js';
import { AMAZON_BOOK, KOREADER_BOOK } from './books.js';
import { startDns } from './dns.js';
import { startBroker, startBus } from './servers.js';

const PATIENCE_MS = 120_000;
const CONFIG = '/mnt/us/config.toml';
const STATE = '/var/local/state';
const BROKERS = {
  address: 'url = "mqtt://127.0.0.1:1883"',
  name: 'url = "mqtt://plain.example:1883"',
  tls: 'url = "mqtts://broker.example:8883"\nca_file = "/etc/ca.crt"',
};
const NETWORK_RULE = `[[rule]]
service = "com.lab126.wifid"
property = "currentEssid"
payload = "{essid}"
topic = "NETWORK"`;

const report = (name, value) => console.log(`report ${name} ${JSON.stringify(value ?? null)}`);
const parse = (json) => (json ? JSON.parse(json) : undefined);

function memoryOf(pid) {
  const maps = readFileSync(`/proc/${pid}/smaps`, 'utf8');
  const total = (field) =>
    [...maps.matchAll(new RegExp(`^${field}: +(\\d+)`, 'gm'))].reduce((sum, [, kb]) => sum + Number(kb), 0);
  // Linux 2.6.31 does not count anonymous pages apart.
  return {
    residentKb: total('Rss'),
    anonymousKb: maps.includes('Anonymous:') ? total('Anonymous') : undefined,
  };
}

/** Starts a command through the launcher. `wait` ends when its check holds, or the command has ended. */
function launch(bus, ...args) {
  const child = spawn('/bundle/bin/kindle-mqtt', args, {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { PATH: '/bin', DBUS_SYSTEM_BUS_ADDRESS: bus },
  });
  const command = {
    pid: child.pid,
    stdout: '',
    exit: undefined,
    wait: (check) =>
      until(
        () => check() || command.exit !== undefined,
        () => `which is ${check}`,
        PATIENCE_MS,
      ),
    ended: () => command.wait(() => false),
    stop: () => command.ended(child.kill('SIGTERM')),
  };
  child.stdout.on('data', (bytes) => {
    command.stdout += bytes;
  });
  child.on('close', (code, signal) => {
    command.exit = code ?? signal;
  });
  return command;
}

/** Starts the daemon under a prefix of its own, and waits for its first state. All runs share one state folder. */
async function startDaemon({ bus, messages }, prefix, broker) {
  writeFileSync(CONFIG, `[broker]\n${broker}\n[device]\nprefix = "${prefix}"\n${NETWORK_RULE}\n`);
  const daemon = launch(bus, 'run', '--config', CONFIG, '--state-dir', STATE);
  const values = (topic) => messages.filter((m) => m.topic === `${prefix}/${topic}`).map((m) => m.payload);
  const last = (topic) => values(topic).at(-1);
  await daemon.wait(() => ['SCREEN_STATE', 'BATTERY_STATE', 'NETWORK', 'READING_LOG'].every(last));
  return { daemon, values, last };
}

/** Reads a book in Amazon's reader, and then one in KOReader. */
async function tryReading(parties) {
  const { kindle } = parties;
  const { daemon, last } = await startDaemon(parties, 'reading', BROKERS.address);
  const book = () => parse(last('BOOK_INFO'));

  kindle.openBook(AMAZON_BOOK.file);
  await daemon.wait(
    () => book()?.title === AMAZON_BOOK.title && last('BOOK_COVER') && last('READING') === '1',
  );
  report('amazonBook', book());
  kindle.goHome();
  await daemon.wait(() => last('READING') === '0');

  const koreader = new SimulatedKoreader('');
  koreader.open(KOREADER_BOOK);
  await daemon.wait(() => book()?.title === KOREADER_BOOK.title && last('READING') === '1');
  await sleep(2000); // The log counts whole seconds.
  koreader.turnTo(50);
  await daemon.wait(() => book()?.page === 50);
  report('koreaderBook', book());
  koreader.close();
  await daemon.wait(() => last('READING') === '0');
  koreader.quit();

  await daemon.stop();
  report('reading', { network: last('NETWORK'), exit: daemon.exit });
  report('stateFiles', readdirSync(STATE));
  report('storedSeconds', parse(readFileSync(`${STATE}/reading.json`, 'utf8')).seconds);
}

/** Closes the cover, nears a suspend and opens the cover. */
async function tryBroker(parties, name) {
  const { kindle } = parties;
  const { daemon, values, last } = await startDaemon(parties, name, BROKERS[name]);
  kindle.sleep('cover');
  await daemon.wait(() => last('SCREEN_STATE') === '0');
  kindle.readyToSuspend();
  await daemon.wait(() => last('CONNECTED') === '0');
  kindle.wake('cover');
  await daemon.wait(() => last('SCREEN_STATE') === '1');
  if (daemon.exit === undefined) report(`${name}Memory`, memoryOf(daemon.pid));
  await daemon.stop();
  report(name, {
    screen: values('SCREEN_STATE'),
    battery: last('BATTERY_STATE'),
    secondsByDay: parse(last('READING_LOG'))?.days,
    exit: daemon.exit,
  });
}

async function tryHash({ bus }) {
  const get = launch(bus, 'get', 'com.lab126.wifid', 'scanList');
  await get.ended();
  report('get', { rows: parse(get.stdout), exit: get.exit });
}

async function trySettingsPage({ bus }) {
  const page = launch(bus, 'settings', '--config', CONFIG, '--listen', '127.0.0.1:8321');
  await page.wait(() => page.stdout.includes('\n'));
  const address = new URL(page.stdout.split('\n')[0]);
  const ask = async (path, options, body) => {
    const [response] = await once(request(new URL(path, address), options).end(body), 'response');
    return { status: response.statusCode, body: await text(response) };
  };
  const headers = { authorization: `Bearer ${address.hash.slice(1)}` };
  const call = (name) => ask(`/api/${name}`, { method: 'POST', headers }, '{}');

  const html = await ask('/', {});
  const settings = await call('settings');
  report('pageMemory', memoryOf(page.pid));
  await call('done');
  await page.ended();
  const isWhole = html.body === readFileSync('/bundle/app/settings.html', 'utf8');
  report('page', { status: html.status, isWhole, settings, exit: page.exit });
}

async function main() {
  // The simulator looks for its own addon in the folder of this path.
  process.env.KINDLE_MQTT_ADDON = '/simulator/lipc.node';
  const names = await startDns();
  const messages = await startBroker();
  const bus = await startBus();
  const kindle = await SimulatedKindle.start(bus);
  kindle.setBattery(42);
  const parties = { bus, kindle, messages };

  await tryHash(parties);
  await tryReading(parties);
  for (const name of Object.keys(BROKERS)) await tryBroker(parties, name);
  await trySettingsPage(parties);
  report('lookedUp', [...names]);
  report('segmentsLeft', readFileSync('/proc/sysvipc/shm', 'utf8').trim().split('\n').length - 1);
}

void main().then(() => process.exit(0));
