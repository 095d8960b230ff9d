import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Log } from '../common/log.js';
import { loadSettings, type Settings } from '../config/load.js';
import { Daemon } from '../daemon/daemon.js';
import { forget } from '../daemon/forget.js';
import { Store } from '../daemon/store.js';
import { idOf } from '../kindle/identity.js';
import { Lipc } from '../lipc/lipc.js';
import { Connection, PING_AFTER_MS, systemNetwork } from '../mqtt/connection.js';
import { randomClientId } from '../mqtt/publish-once.js';
import { parseBrokerUrl } from '../mqtt/url.js';
import { SimulatedKindle } from '../simulator/kindle.js';
import { EVENING, KEYS_HELP, type Scene, type Stage, sceneForKey } from '../simulator/scenes.js';
import { startEmbeddedBroker, startEmbeddedBus } from '../simulator/servers.js';
import { WifiLink } from '../simulator/wifi.js';

const PAUSE_MS = 400;
const PATIENCE_MS = 20_000;
const IDENTITY = { id: idOf('demo'), model: 'Simulated Kindle' };

/** A subscriber that prints what it gets. */
class View {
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
        if (!topic.endsWith('/LAST_SEEN')) console.log(`  ${topic.padEnd(21)} ${payload}`);
      },
    });
  }

  async open(): Promise<void> {
    await this.connection.open();
    await this.connection.login();
    await this.connection.subscribe([`${this.settings.device.prefix}/#`]);
    // Its answer comes behind the retained messages.
    await this.connection.publish([]);
  }

  /** Rejects when the connection is lost. */
  async keepAlive(): Promise<never> {
    for (;;) {
      await this.connection.idle(PING_AFTER_MS);
      await this.connection.publish([]);
    }
  }

  async expect([name, payload]: [string, string]): Promise<void> {
    const topic = `${this.settings.device.prefix}/${name}`;
    for (let waited = 0; this.latest.get(topic) !== payload; waited += 10) {
      if (waited > PATIENCE_MS)
        throw new Error(`${topic} ${payload} never arrived. Check the broker's access rules.`);
      await sleep(10);
    }
  }
}

function play(scene: Scene, stage: Stage): void {
  console.log(`\n${scene.caption}`);
  scene.play(stage);
}

async function playEvening(stage: Stage, view: View): Promise<void> {
  for (const scene of EVENING) {
    await sleep(PAUSE_MS);
    play(scene, stage);
    if (scene.outcome) await view.expect(scene.outcome);
  }
  await sleep(PAUSE_MS);
}

function playKeys(stage: Stage): Promise<void> {
  console.log(`\n${KEYS_HELP}`);
  return new Promise((resolve) => {
    process.stdin.setRawMode(true).on('end', resolve);
    process.stdin.on('data', (keys) => {
      for (const key of keys.toString().toLowerCase()) {
        const scene = sceneForKey(key, stage.kindle);
        if (scene) play(scene, stage);
        else if (['q', '\x03', '\x04'].includes(key)) resolve();
        else console.log(KEYS_HELP);
      }
    });
  });
}

function settingsFor(url: string, prefix: string): Promise<Settings> {
  const text = `broker.url = ${JSON.stringify(url)}\ndevice = { name = "Demo Kindle", prefix = "${prefix}" }`;
  return loadSettings('--broker', Buffer.from(text));
}

/** Everything in one process. On the user's own broker it harms no real Kindle's topics. */
export async function demo(brokerUrl: string | undefined): Promise<void> {
  if (brokerUrl !== undefined) parseBrokerUrl(brokerUrl);
  const folder = mkdtempSync(join(tmpdir(), 'kindle-mqtt-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const bus = await startEmbeddedBus(join(folder, 'bus'));
  process.env.DBUS_SYSTEM_BUS_ADDRESS = bus;
  const kindle = await SimulatedKindle.start(bus);
  const lipc = await Lipc.open();

  const url = brokerUrl ?? (await startEmbeddedBroker());
  let settings = await settingsFor(url, 'KINDLE');
  let view = new View(settings);
  await view.open();
  if (view.occupied) {
    await view.connection.end();
    settings = await settingsFor(url, 'KINDLE_DEMO');
    view = new View(settings);
    await view.open();
  }

  const { access } = settings;
  const link = await WifiLink.to(access.host, access.port);
  const overWifi = { ...access, host: '127.0.0.1', port: link.port, tls: { serverName: access.host } };
  const log = new Log();
  log.level = 'error';
  const store = new Store(undefined, log);
  const world = { lipc, network: systemNetwork, log, store, identity: IDENTITY };
  const daemon = new Daemon(world, { ...settings, access: overWifi }, () => {});
  const interrupted = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));

  console.log(
    `A simulated Kindle starts. A subscriber to ${settings.device.prefix}/# sees this, and LAST_SEEN:`,
  );
  await daemon.start();
  const show = async (): Promise<void> => {
    await view.expect(['READING', '0']);
    if (!process.stdin.isTTY || !process.stdout.isTTY) return playEvening({ kindle, link }, view);
    await sleep(PAUSE_MS);
    return playKeys({ kindle, link });
  };
  await Promise.race([show(), interrupted, view.keepAlive()]);

  view.connection.abort();
  await daemon.stop();
  await forget(settings, IDENTITY.id, store);
}
