import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Log } from '../common/log.js';
import { loadSettings, type Settings } from '../config/load.js';
import { Daemon } from '../daemon/daemon.js';
import { forget } from '../daemon/forget.js';
import { systemWorld } from '../daemon/world.js';
import { idOf } from '../kindle/identity.js';
import { READER_PLUGIN } from '../lipc/catalogue.js';
import { Lipc } from '../lipc/lipc.js';
import { Connection, PING_AFTER_MS } from '../mqtt/connection.js';
import { publishOnce, randomClientId } from '../mqtt/publish-once.js';
import { parseBrokerUrl } from '../mqtt/url.js';
import { ReadingLogFiles } from '../reading/log-files.js';
import { SimulatedKindle } from '../simulator/kindle.js';
import { SimulatedKoreader } from '../simulator/koreader.js';
import { SimulatedLibrary } from '../simulator/library.js';
import { pastWeek } from '../simulator/past-week.js';
import {
  addDemoBooks,
  type DemoDevices,
  EVENING,
  KEYS_HELP,
  type Scene,
  sceneForKey,
} from '../simulator/scenes.js';
import { startEmbeddedBroker, startEmbeddedBus } from '../simulator/servers.js';
import { WifiLink } from '../simulator/wifi.js';

const PAUSE_MS = 400;
const MAX_WAIT_MS = 20_000;
const BY_KEYS = process.stdin.isTTY && process.stdout.isTTY;
const IDENTITY = { id: idOf('demo'), model: 'Simulated Kindle' };

const PICTURES: Record<string, string> = { BOOK_COVER: 'a JPEG', READING_CHART: 'an SVG' };

function shortText(topic: string, payload: Buffer | null): string {
  if (!payload?.length) return '(deleted)';
  const picture = PICTURES[topic.slice(topic.lastIndexOf('/') + 1)];
  return picture ? `(${picture} of ${Math.round(payload.length / 1024)} kB)` : String(payload);
}

/** Prints a READING_LOG as a table. */
function printLog(payload: string): void {
  const { days, streak, books_finished } = JSON.parse(payload);
  console.log(`\nThe week in READING_LOG: a streak of ${streak} days, and ${books_finished} book finished`);
  for (const [date, seconds] of Object.entries<number>(days)) {
    const minutes = Math.round(seconds / 60);
    console.log(`  ${date} ${String(minutes).padStart(3)} min ${'#'.repeat(Math.round(minutes / 3))}`);
  }
}

/** A subscriber that prints what it gets. */
class Subscriber {
  readonly connection: Connection;
  /** Whether the broker already had state under the prefix, which may be a real Kindle's. */
  occupied = false;
  private readonly latest = new Map<string, string>();

  constructor(private readonly settings: Settings) {
    this.connection = new Connection({
      ...settings.access,
      clientId: randomClientId(),
      onMessage: ({ topic, payload, retain }) => {
        this.occupied ||= retain;
        if (retain) return;
        this.latest.set(topic, String(payload));
        const text = shortText(topic, payload);
        if (!/\/(LAST_SEEN|set)$/.test(topic)) console.log(`  ${topic.padEnd(21)} ${text}`);
      },
    });
  }

  async open(): Promise<void> {
    await this.connection.open();
    await this.connection.login();
    await this.connection.subscribe([`${this.settings.device.prefix}/#`]);
    // Its answer comes behind the retained messages.
    await this.connection.ping();
  }

  /** Rejects when the connection is lost. */
  async keepAlive(): Promise<never> {
    for (;;) {
      await this.connection.idle(PING_AFTER_MS);
      await this.connection.ping();
    }
  }

  /** Waits for this payload, or without one for any, and gives it. */
  async expect([name, payload]: [string, string?]): Promise<string> {
    const topic = `${this.settings.device.prefix}/${name}`;
    for (let waited = 0; ; waited += 10) {
      const latest = this.latest.get(topic);
      if (latest !== undefined && latest === (payload ?? latest)) return latest;
      if (waited > MAX_WAIT_MS)
        throw new Error(`${topic} ${payload ?? 'message'} never arrived. Check the broker's access rules.`);
      await sleep(10);
    }
  }
}

function play(scene: Scene, devices: DemoDevices): void {
  console.log(`\n${scene.caption}`);
  scene.play(devices);
}

async function playEvening(devices: DemoDevices, subscriber: Subscriber): Promise<void> {
  for (const scene of EVENING) {
    await sleep(PAUSE_MS);
    play(scene, devices);
    if (scene.outcome) await subscriber.expect(scene.outcome);
  }
  await sleep(PAUSE_MS);
}

function playKeys(devices: DemoDevices): Promise<void> {
  console.log(`\n${KEYS_HELP}`);
  return new Promise((resolve) => {
    process.stdin.setRawMode(true).on('end', resolve);
    process.stdin.on('data', (keys) => {
      for (const key of keys.toString().toLowerCase()) {
        const scene = sceneForKey(key, devices);
        if (scene) play(scene, devices);
        else if (['q', '\x03', '\x04'].includes(key)) resolve();
        else console.log(KEYS_HELP);
      }
    });
  });
}

function settingsFor(url: string, prefix: string): Promise<Settings> {
  const lines = [
    `broker.url = ${JSON.stringify(url)}`,
    `device = { name = "Demo Kindle", prefix = "${prefix}" }`,
  ];
  if (BY_KEYS) lines.push('broker.mode = "persistent"', 'control.allow = ["message"]');
  return loadSettings('--broker', Buffer.from(lines.join('\n')));
}

/** Everything in one process. On the user's own broker it harms no real Kindle's topics. */
export async function demo(brokerUrl: string | undefined): Promise<void> {
  if (brokerUrl !== undefined) parseBrokerUrl(brokerUrl);
  const folder = mkdtempSync(join(tmpdir(), 'kindle-mqtt-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const bus = await startEmbeddedBus(join(folder, 'bus'));
  process.env.DBUS_SYSTEM_BUS_ADDRESS = bus;
  process.env.KINDLE_MQTT_ROOT = folder;
  const library = new SimulatedLibrary(folder);
  const kindle = await SimulatedKindle.start(bus, { library, absent: [READER_PLUGIN] });
  addDemoBooks(kindle);
  const lipc = await Lipc.open();

  const url = brokerUrl ?? (await startEmbeddedBroker());
  let settings = await settingsFor(url, 'KINDLE');
  let subscriber = new Subscriber(settings);
  await subscriber.open();
  if (subscriber.occupied) {
    await subscriber.connection.end();
    settings = await settingsFor(url, 'KINDLE_DEMO');
    subscriber = new Subscriber(settings);
    await subscriber.open();
  }

  const { access } = settings;
  const link = await WifiLink.to(access.host, access.port);
  const overWifi = { ...access, host: '127.0.0.1', port: link.port, tls: { serverName: access.host } };
  const log = new Log();
  log.level = 'error';
  const stateDir = join(folder, 'state');
  await new ReadingLogFiles(stateDir, log).write(pastWeek(Date.now(), settings.reading));
  const world = { ...(await systemWorld(settings, lipc, stateDir, log)), identity: IDENTITY };
  const daemon = new Daemon(world, { ...settings, access: overWifi }, () => {});
  const devices: DemoDevices = {
    ...{ kindle, link, koreader: new SimulatedKoreader(folder) },
    send: (payload) => void publishOnce(url, { topic: `${settings.device.prefix}/MESSAGE/set`, payload }),
  };
  const printScreen = (text: string | undefined): void =>
    void (text && console.log(`  The Kindle's screen shows: ${text}`));
  kindle.pillow.on('call', () =>
    printScreen(JSON.parse(kindle.alerts.pop() ?? '').clientParams.customStrings[1].replaceStr),
  );
  if (BY_KEYS) setInterval(() => printScreen(devices.koreader.takeMessage()), 100).unref();
  const interrupted = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));

  console.log(
    `A simulated Kindle starts. A subscriber to ${settings.device.prefix}/# sees this, and LAST_SEEN:`,
  );
  await daemon.start();
  const show = async (): Promise<void> => {
    await subscriber.expect(['READING', '0']);
    await sleep(PAUSE_MS);
    printLog(await subscriber.expect(['READING_LOG']));
    return BY_KEYS ? playKeys(devices) : playEvening(devices, subscriber);
  };
  await Promise.race([show(), interrupted, subscriber.keepAlive()]);

  subscriber.connection.abort();
  await daemon.stop();
  await forget(settings, IDENTITY.id, world.store);
}
