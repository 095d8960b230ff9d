import { APPMGRD, CMD, POWERD, READER_APP, READER_PLUGIN, SYSTEM, VOLUMD, WIFID } from '../lipc/catalogue.js';
import { type Property, Service } from './service.js';
import { Wire } from './wire.js';

const HOME_APP = 'com.lab126.booklet.home';
const SLEEP_REASONS = { button: 2, timeout: 3, cover: 4 };
const WAKE_REASONS = { button: 1, cover: 6 };
const INVALID_STATE = 256;

export interface SimulatorOptions {
  /** Services that stay off the bus until their `join`. */
  absent?: string[];
  /** Properties that this model lacks, such as `currentAmberLevel`. */
  lacks?: string[];
  serial?: string;
}

const readOnly = (value: Property['value']): Property => ({ value, access: 'r' });
const readWrite = (value: Property['value']): Property => ({ value, access: 'rw' });
const action = (write: Property['write']): Property => ({ value: 0, access: 'w', write });

/**
 * A Kindle's services on a real D-Bus wire. No time passes in it: each method is one step of the sequences
 * that owners have captured, and the caller chooses the pauses between them.
 */
export class SimulatedKindle {
  readonly powerd: Service;
  readonly wifid: Service;
  readonly appmgrd: Service;
  readonly cmd: Service;
  readonly volumd: Service;
  readonly system: Service;
  readonly reader: Service;
  private readonly services: Service[] = [];

  private constructor(
    private readonly wire: Wire,
    { lacks = [], serial = 'G000SIMULATED000' }: SimulatorOptions,
  ) {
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
      battTemperature: readOnly(73),
      flIntensity: readWrite(10),
      flMaxIntensity: readOnly(24),
      currentAmberLevel: readWrite(0),
      preventScreenSaver: readWrite(0),
      powerButton: action(() => void (this.screenOn ? this.sleep('button') : this.wake('button'))),
      wakeUp: action(() => void this.wake('button')),
      touchScreenSaverTimeout: action(() => (this.screenOn ? 0 : INVALID_STATE)),
    });
    this.wifid = add(WIFID, {
      cmState: readOnly('CONNECTED'),
      signalStrength: readOnly('4/5\n'),
      enable: readWrite(1),
    });
    this.appmgrd = add(APPMGRD, { activeApp: readOnly(HOME_APP) });
    this.cmd = add(CMD, { wirelessEnable: readWrite(1), activeInterface: readOnly('wifi') });
    this.volumd = add(VOLUMD, { userstoreIsAvailable: readOnly(1), driveModeState: readOnly(0) });
    this.system = add(SYSTEM, { usid: readOnly(serial) });
    this.reader = add(READER_PLUGIN, { allReaderData: readOnly('{}') });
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
    this.wifid.set('signalStrength', '0/5\n');
    this.wifid.send('cmDisconnected');
    this.wifid.send('cmStateChange', 'NA');
    this.cmd.send('connectionNotAvailable');
  }

  joinWifi(bars: number = 4): void {
    this.wifid.set('cmState', 'CONNECTED');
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

  setBattery(percent: number): void {
    this.powerd.set('battLevel', percent);
    this.powerd.send('battLevelChanged', percent);
  }

  /** Nobody has published the reader's data or the order of `historyChange`'s parameters: both are made up. */
  openBook(file: string): void {
    this.reader.set('allReaderData', JSON.stringify({ title: file.replace(/\.\w+$/, '') }));
    this.activate(READER_APP);
    this.appmgrd.send('historyChange', 1, READER_APP, `file:///mnt/us/documents/${encodeURIComponent(file)}`);
  }

  goHome(): void {
    this.reader.set('allReaderData', '{}');
    this.activate(HOME_APP);
  }

  /** Resolves once the bus has passed on every event so far. */
  flush(): Promise<void> {
    return this.wire.askBus('GetId');
  }

  stop(): void {
    this.wire.close();
  }

  private activate(app: string): void {
    this.appmgrd.send('appPaused', this.appmgrd.get('activeApp') ?? '');
    this.appmgrd.set('activeApp', app);
    this.appmgrd.send('appActivating', 1, app);
  }
}
