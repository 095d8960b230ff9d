import { type Clock, systemClock } from '../common/clock.js';
import { ReadState } from '../kindle/books.js';
import type { HashRow } from '../lipc/binding.js';
import {
  ANNOTATIONS,
  APPMGRD,
  CMD,
  PILLOW,
  POWERD,
  READER_APP,
  READER_PLUGIN,
  SYSTEM,
  VOLUMD,
  WIFID,
} from '../lipc/catalogue.js';
import type { BookChange, SimulatedBook, SimulatedLibrary } from './library.js';
import { type Property, Service } from './service.js';
import { Wire } from './wire.js';

const HOME_APP = 'com.lab126.booklet.home';
const HOME_URI = 'app://com.lab126.KPPMainApp?view=KPP_HOME';
const SCRIPTLET_APP = 'tech.hackerdude.shell_integration.launcher';
/** When Amazon writes a book's row. It never does on a page turn. */
const WRITE_AFTER_MS = { opening: 2500, leaving: 3000, screenOff: 800 };
const SLEEP_REASONS = { button: 2, timeout: 3, cover: 4 };
const WAKE_REASONS = { button: 1, cover: 6 };
const INVALID_STATE = 256;
const NETWORK: HashRow = { essid: 'Home', bssid: '02:00:00:00:00:01', netid: 1, connected: 1 };

export interface SimulatorOptions {
  /** Services that stay off the bus until their `join`. */
  absent?: string[];
  /** Properties that this model lacks, such as `currentAmberLevel`. */
  lacks?: string[];
  serial?: string;
  /** The book database. Without it, the Kindle has none. */
  library?: Pick<SimulatedLibrary, 'add' | 'update'>;
  /** For the writes to that database. */
  clock?: Clock;
}

const pathOf = (file: string): string => `/mnt/us/documents/${encodeURIComponent(file)}`;
const readOnly = (value: Property['value']): Property => ({ value, access: 'r' });
const readWrite = (value: Property['value']): Property => ({ value, access: 'rw' });
const action = (write: Property['write']): Property => ({ value: 0, access: 'w', write });

/**
 * A Kindle's services on a real D-Bus wire. Each method is one step of the sequences that owners have captured, and the
 * caller chooses the pauses between them. Only the writes to the book database come by themselves, and late.
 */
export class SimulatedKindle {
  readonly powerd: Service;
  readonly wifid: Service;
  readonly appmgrd: Service;
  readonly cmd: Service;
  readonly volumd: Service;
  readonly system: Service;
  readonly reader: Service;
  readonly annotations: Service;
  readonly pillow: Service;
  /** The values of `pillowAlert` so far. They stack. */
  readonly alerts: string[] = [];
  /** The file that is open. */
  openFile: string | undefined;
  private readonly books = new Map<string, { key?: string; place: BookChange }>();
  private readonly writes = new Set<() => void>();
  private readonly services: Service[] = [];

  private constructor(
    private readonly wire: Wire,
    private readonly options: SimulatorOptions,
  ) {
    const { lacks = [], serial = 'G000SIMULATED000' } = options;
    const add = (name: string, all: Record<string, Property>): Service => {
      const properties = Object.entries(all).filter(([property]) => !lacks.includes(property));
      const service = new Service(wire, name, Object.fromEntries(properties));
      this.services.push(service);
      return service;
    };
    this.powerd = add(POWERD, {
      state: readOnly('active'),
      battLevel: readOnly(87),
      isCharging: readOnly(0),
      alsLux: readOnly(120),
      battTemperature: readOnly(73),
      flIntensity: readWrite(10),
      flMaxIntensity: readOnly(24),
      currentAmberLevel: { ...readWrite(0), write: (level) => void this.setWarmth(level) },
      amberSchedEnable: readWrite(0),
      schedAmberLevel: {
        ...readWrite(10),
        write: (level) => {
          this.powerd.set('schedAmberLevel', level);
          return void this.setWarmth(this.powerd.get('currentAmberLevel') ?? 0);
        },
      },
      preventScreenSaver: readWrite(0),
      powerButton: action(() => void (this.screenOn ? this.sleep('button') : this.wake('button'))),
      wakeUp: action(() => void this.wake('button')),
      touchScreenSaverTimeout: action(() => (this.screenOn ? 0 : INVALID_STATE)),
    });
    this.wifid = add(WIFID, {
      cmState: readOnly('CONNECTED'),
      signalStrength: readOnly('4/5\n'),
      enable: readWrite(1),
      // The keys of these hashes are known from programs that read them. No capture shows their values.
      currentEssid: readWrite([NETWORK]),
      scanList: readWrite([{ essid: 'Home', signal: 4, key_mgmt: 'WPA2-PSK', known: 'yes' }]),
      profileData: readWrite([{ essid: 'Home', netid: 1, psk: 'simulated-wifi-key' }]),
    });
    this.appmgrd = add(APPMGRD, { activeApp: readOnly(HOME_APP), activeContext: readOnly(HOME_URI) });
    this.cmd = add(CMD, { wirelessEnable: readWrite(1), activeInterface: readOnly('wifi') });
    this.volumd = add(VOLUMD, { userstoreIsAvailable: readOnly(1), driveModeState: readOnly(0) });
    this.system = add(SYSTEM, { usid: readOnly(serial) });
    // Nobody has published any other value of it.
    this.reader = add(READER_PLUGIN, { allReaderData: readOnly('{}') });
    this.annotations = add(ANNOTATIONS, { getCurrentBookMetadata: readOnly('{}') });
    this.pillow = add(PILLOW, {
      pillowAlert: { value: '', access: 'w', write: (json) => void this.alerts.push(String(json)) },
    });
  }

  static async start(busAddress: string, options: SimulatorOptions = {}): Promise<SimulatedKindle> {
    const kindle = new SimulatedKindle(await Wire.connect(busAddress), options);
    for (const service of kindle.services) if (!options.absent?.includes(service.name)) await service.join();
    return kindle;
  }

  get screenOn(): boolean {
    return this.powerd.get('state') === 'active';
  }

  get wifiUp(): boolean {
    return this.wifid.get('cmState') === 'CONNECTED';
  }

  /** Where the open book has been read to. */
  get percent(): number | undefined {
    return this.books.get(this.openFile ?? '')?.place.percent ?? undefined;
  }

  /** One more service, of the caller's own making. */
  async addService(name: string, properties: Record<string, Property> = {}): Promise<Service> {
    const service = new Service(this.wire, name, properties);
    await service.join();
    return service;
  }

  /** The screensaver comes up. Wi-Fi stays. */
  sleep(reason: keyof typeof SLEEP_REASONS = 'cover'): void {
    if (!this.screenOn) return;
    this.powerd.set('state', 'screenSaver');
    this.powerd.send('goingToScreenSaver', SLEEP_REASONS[reason]);
    this.writeLater('screenOff');
  }

  /** A minute into the screensaver, and then about every 5 s. */
  readyToSuspend(countdown: number = 10): void {
    this.powerd.set('state', 'readyToSuspend');
    this.powerd.send('readyToSuspend', countdown);
  }

  /** Back to the screensaver. No event is known for this. */
  callOffSuspend(): void {
    this.powerd.set('state', 'screenSaver');
  }

  /** Wi-Fi goes, and powerd says its last word before the freeze. */
  suspend(): void {
    this.dropWifi();
    this.powerd.set('state', 'suspended');
    this.powerd.send('suspending', 'mem');
  }

  /** The kernel runs again, with the screen still asleep and no Wi-Fi. On its own, this is a timer wake. */
  resume(secondsAsleep: number = 95): void {
    this.powerd.set('state', 'screenSaver');
    this.powerd.send('wakeupFromSuspend', secondsAsleep);
    this.powerd.send('resuming');
  }

  /** The user wakes the screen, and with it a suspended kernel. Wi-Fi does not come back until `joinWifi`. */
  wake(reason: keyof typeof WAKE_REASONS = 'cover', secondsAsleep?: number): void {
    if (this.screenOn) return;
    if (this.powerd.get('state') === 'suspended') this.resume(secondsAsleep);
    this.powerd.set('state', 'active');
    this.powerd.send('outOfScreenSaver', WAKE_REASONS[reason]);
    this.powerd.send('exitingScreenSaver');
  }

  /** Restart or Power off from the menu. No capture shows what else powerd says, or what `state` becomes. */
  shutDown(): void {
    this.powerd.send('userShutdown');
  }

  dropWifi(): void {
    if (!this.wifiUp) return;
    this.wifid.set('cmState', 'NA');
    this.wifid.set('currentEssid', []);
    this.wifid.set('signalStrength', '0/5\n');
    this.wifid.send('cmDisconnected');
    this.wifid.send('cmStateChange', 'NA');
    this.cmd.send('connectionNotAvailable');
  }

  joinWifi(bars: number = 4): void {
    this.wifid.set('cmState', 'CONNECTED');
    this.wifid.set('currentEssid', [NETWORK]);
    this.wifid.set('signalStrength', `${bars}/5\n`);
    for (const state of ['READY', 'PENDING', 'CONNECTED']) this.wifid.send('cmStateChange', state);
    // Twice, as on a Kindle.
    this.wifid.send('cmConnected');
    this.wifid.send('cmConnected');
    this.wifid.send('signalStrength', `${bars}/5`);
    this.cmd.send('connectionAvailable', 'wifi', 'internet');
  }

  setCharging(on: boolean): void {
    this.powerd.set('isCharging', Number(on));
    this.powerd.send(on ? 'charging' : 'notCharging');
  }

  /** A computer takes the USB drive. Whether appmgrd then leaves the reader is unconfirmed, so here it does not. */
  enterDriveMode(): void {
    this.setCharging(true);
    this.powerd.send('usbConfigured');
    this.volumd.send('userstoreIsLikelyToUnMount');
    this.volumd.set('userstoreIsAvailable', 0);
    this.volumd.set('driveModeState', 1);
  }

  /** The cable comes out. No event of volumd's is confirmed for this. */
  leaveDriveMode(): void {
    this.volumd.set('driveModeState', 0);
    this.volumd.set('userstoreIsAvailable', 1);
    this.setCharging(false);
  }

  setBattery(percent: number): void {
    this.powerd.set('battLevel', percent);
    this.powerd.send('battLevelChanged', percent);
  }

  addBook(book: SimulatedBook): void {
    this.options.library?.add(book);
    this.books.set(book.file, { key: book.key, place: {} });
  }

  /** `byUri` is how another program opens it. */
  openBook(file: string, byUri: boolean = false): void {
    const uri = byUri ? `app://${READER_APP}${pathOf(file)}?readerHandlerId=0` : `file://${pathOf(file)}`;
    this.navigate(READER_APP, uri, file);
  }

  /** Pages are turned in the open book. Nothing shows it until the book is left or the screen goes off. */
  readTo(percent: number, endReached: boolean = false): void {
    const book = this.books.get(this.openFile ?? '');
    if (book) book.place = { percent, readState: endReached ? ReadState.EndReached : undefined };
    this.powerd.send('t1TimerReset');
  }

  /** "Mark as read" in the library, as firmware 5.20 stores it. No event tells of it. */
  markAsRead(file: string): void {
    this.options.library?.update(file, { readState: ReadState.MarkedRead });
  }

  /** A script in the library, such as the one that starts KOReader. */
  openScriptlet(file: string): void {
    this.navigate(SCRIPTLET_APP, `file://${pathOf(file)}`);
  }

  goHome(): void {
    this.navigate(HOME_APP, HOME_URI);
  }

  /** Resolves once the bus has passed on every event so far. */
  flush(): Promise<void> {
    return this.wire.askBus('GetId');
  }

  stop(): void {
    for (const cancel of this.writes) cancel();
    this.wire.close();
  }

  /** While the schedule is on, the warmth snaps back to the schedule's own level. */
  private setWarmth(level: Property['value']): void {
    const scheduled =
      this.powerd.get('amberSchedEnable') === 1 ? this.powerd.get('schedAmberLevel') : undefined;
    this.powerd.set('currentAmberLevel', scheduled ?? level);
  }

  private writeLater(after: keyof typeof WRITE_AFTER_MS): void {
    const { library, clock = systemClock } = this.options;
    const file = this.openFile ?? '';
    const place = this.books.get(file)?.place;
    if (!place) return;
    const change = { ...place, lastAccess: Math.floor(clock.date().getTime() / 1000) };
    const cancel = clock.after(WRITE_AFTER_MS[after], () => {
      this.writes.delete(cancel);
      library?.update(file, change);
    });
    this.writes.add(cancel);
  }

  private navigate(app: string, uri: string, file?: string): void {
    const { openFile } = this;
    const from = openFile ? `app://${READER_APP}${pathOf(openFile)}?readerHandlerId=0` : HOME_URI;
    this.writeLater('leaving');
    this.openFile = file;
    this.writeLater('opening');
    this.appmgrd.set('activeContext', uri);
    this.annotations.set(
      'getCurrentBookMetadata',
      JSON.stringify({ cdeKey: this.books.get(file ?? '')?.key }),
    );
    this.activate(app);
    this.appmgrd.send('historyChange', from, uri, ...(openFile ? ['', '', 1, 0] : ['KPP_HOME', '', 0, 1]));
  }

  private activate(app: string): void {
    this.appmgrd.send('appPaused', this.appmgrd.get('activeApp') ?? '');
    this.appmgrd.set('activeApp', app);
    this.appmgrd.send('appActivating', 1, app);
  }
}
