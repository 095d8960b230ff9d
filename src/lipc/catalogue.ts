import type { HashRow, LipcValue } from './binding.js';

export const POWERD = 'com.lab126.powerd';
export const WIFID = 'com.lab126.wifid';
export const APPMGRD = 'com.lab126.appmgrd';
export const CMD = 'com.lab126.cmd';
export const HAL = 'com.lab126.hal';
export const VOLUMD = 'com.lab126.volumd';
export const SYSTEM = 'com.lab126.system';
export const READER_PLUGIN = 'com.lab126.acxreaderplugin';
export const ANNOTATIONS = 'com.lab126.yjr.annotations';
export const PILLOW = 'com.lab126.pillow';
/** The reader, as appmgrd names it. */
export const READER_APP = 'com.lab126.booklet.reader';

/** The parameters of each known event. `LipcValue[]` stands where nobody has confirmed them. */
export interface KnownEvents {
  [POWERD]: {
    goingToScreenSaver: [reason: number];
    outOfScreenSaver: [reason: number];
    exitingScreenSaver: [];
    readyToSuspend: [countdown: number];
    suspending: [mode: string];
    wakeupFromSuspend: [secondsAsleep: number];
    resuming: LipcValue[];
    battLevelChanged: [percent: number];
    charging: [];
    notCharging: [];
    t1TimerReset: [];
    usbConfigured: [];
    userShutdown: LipcValue[];
  };
  [WIFID]: {
    cmConnected: [];
    cmDisconnected: [];
    cmIntfNotAvailable: [];
    cmStateChange: [state: string];
    signalStrength: [bars: string];
    scanning: [];
    scanComplete: [];
  };
  [CMD]: {
    connectionAvailable: [link: string, reach: string];
    connectionNotAvailable: LipcValue[];
    InternetConnected: [connected: number];
    wirelessEnableChanged: [enabled: number];
  };
  [APPMGRD]: {
    appActivating: [active: number, app: string];
    appPaused: [app: string];
    historyChange: LipcValue[];
    appStateChange: LipcValue[];
  };
  [HAL]: { usbPlugIn: []; usbPlugOut: []; usbConfigured: []; usbUnconfigured: [] };
  [VOLUMD]: {
    userstoreIsLikelyToUnMount: LipcValue[];
    driveModeStateChanged: LipcValue[];
    userstoreAvailable: LipcValue[];
    userstoreUnAvailable: LipcValue[];
  };
}

export type PropertyType = 'Int' | 'Str' | 'Has';
type Spec = `${PropertyType} ${'r' | 'w' | 'rw'}`;

/** Type and access of each known property, spelled as `_properties` spells them. Hashes can only be read. */
export const KNOWN_PROPERTIES = {
  [POWERD]: {
    battLevel: 'Int r',
    isCharging: 'Int r',
    battTemperature: 'Int r',
    battStateInfo: 'Str r',
    state: 'Str r',
    status: 'Str r',
    flIntensity: 'Int rw',
    flMaxIntensity: 'Int r',
    currentAmberLevel: 'Int rw',
    amberSchedEnable: 'Int rw',
    schedAmberLevel: 'Int rw',
    alsLux: 'Int r',
    preventScreenSaver: 'Int rw',
    touchScreenSaverTimeout: 'Int w',
    powerButton: 'Int w',
    wakeUp: 'Int w',
    deferSuspend: 'Int w',
    rtcWakeup: 'Int w',
    suspendGrace: 'Int w',
    abortSuspend: 'Int w',
  },
  [WIFID]: {
    cmState: 'Str r',
    signalStrength: 'Str r',
    enable: 'Int rw',
    currentEssid: 'Has r',
    scanList: 'Has r',
  },
  [CMD]: { wirelessEnable: 'Int rw', activeInterface: 'Str r' },
  [APPMGRD]: { activeApp: 'Str r', activeAppPid: 'Int r', activeContext: 'Str r', start: 'Str w' },
  [VOLUMD]: {
    userstoreIsAvailable: 'Int r',
    driveModeState: 'Int r',
    userstoreFreeSpace: 'Int r',
    userstoreDeferUnmountRequest: 'Int w',
    userstoreReadyToUnMount: 'Int w',
    useUsbForNetwork: 'Int rw',
  },
  [SYSTEM]: { usid: 'Str r' },
  [READER_PLUGIN]: { allReaderData: 'Str r' },
  [ANNOTATIONS]: { getCurrentBookMetadata: 'Str r' },
  [PILLOW]: { pillowAlert: 'Str w' },
  'com.lab126.winmgr': { orientation: 'Str r', getActiveAppTitle: 'Str r', epdcMode: 'Str rw' },
  'com.lab126.btfd': { BTstate: 'Int r', BTconnectedDevName: 'Str r' },
} as const satisfies Record<string, Record<string, Spec>>;

type Known = typeof KNOWN_PROPERTIES;
type NamesWith<S, Pattern> = S extends keyof Known
  ? { [P in keyof Known[S]]: Known[S][P] extends Pattern ? P : never }[keyof Known[S]] & string
  : string;

export type EventName<S> = S extends keyof KnownEvents ? keyof KnownEvents[S] & string : string;
export type EventParams<S, E> = S extends keyof KnownEvents
  ? KnownEvents[S][E & keyof KnownEvents[S]]
  : LipcValue[];
export type ReadableProperty<S> = NamesWith<S, `${PropertyType} ${'r' | 'rw'}`>;
export type WritableProperty<S> = NamesWith<S, `${PropertyType} ${'w' | 'rw'}`>;
export type PropertyValue<S, P> = S extends keyof Known
  ? Known[S][P & keyof Known[S]] extends `Int ${string}`
    ? number
    : Known[S][P & keyof Known[S]] extends `Has ${string}`
      ? HashRow[]
      : string
  : LipcValue;

export function knownType(service: string, property: string): PropertyType | undefined {
  const spec: unknown = (KNOWN_PROPERTIES as Record<string, Record<string, Spec>>)[service]?.[property];
  return typeof spec === 'string' ? (spec.slice(0, 3) as PropertyType) : undefined;
}
