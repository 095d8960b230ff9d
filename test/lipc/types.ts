// What the compiler must accept and refuse. `tsc` checks this file; nothing runs it.
import {
  APPMGRD,
  HAL,
  type HashRow,
  type Lipc,
  type LipcValue,
  type MqttError,
  POWERD,
  publishOnce,
  WIFID,
} from '../../src/index.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>(true)` compiles only when the type is exactly T; `any` does not pass. */
declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): void };
declare const lipc: Lipc;
declare const name: string;

// The check itself can fail.
// @ts-expect-error
typeOf(JSON.parse('1')).is<number>(true);

// Events of known services.
lipc.subscribe(POWERD, 'battLevelChanged', ({ params }) => typeOf(params).is<[number]>(true));
lipc.subscribe(APPMGRD, 'appActivating', ({ params }) => typeOf(params).is<[number, string]>(true));
lipc.subscribe('com.lab126.wifid', 'cmStateChange', ({ params }) => typeOf(params).is<[string]>(true));
// @ts-expect-error A misspelled event.
lipc.subscribe(POWERD, 'goingToScreensaver', () => {});
// @ts-expect-error Another service's event.
lipc.subscribe(WIFID, 'charging', () => {});
// @ts-expect-error This event has no parameter.
lipc.subscribe(POWERD, 'charging', ({ params }) => params[0]);

// Properties of known services.
typeOf(await lipc.get(POWERD, 'battLevel')).is<number>(true);
typeOf(await lipc.get(POWERD, 'state')).is<string>(true);
await lipc.set(POWERD, 'flIntensity', 5);
await lipc.set(APPMGRD, 'start', 'app://com.lab126.booklet.home');
// @ts-expect-error A misspelled property.
await lipc.get(POWERD, 'battlevel');
// @ts-expect-error Write-only.
await lipc.get(POWERD, 'powerButton');
// @ts-expect-error Read-only.
await lipc.set(POWERD, 'battLevel', 100);
// @ts-expect-error An integer property.
await lipc.set(POWERD, 'flIntensity', '5');
// @ts-expect-error A string property.
await lipc.set(APPMGRD, 'start', 1);

// Hashes.
typeOf(await lipc.get(WIFID, 'currentEssid')).is<HashRow[]>(true);
typeOf(await lipc.getHash(name, name)).is<HashRow[]>(true);
typeOf(await lipc.getAny(name, name)).is<LipcValue | HashRow[]>(true);
// @ts-expect-error A hash cannot be written.
await lipc.set(WIFID, 'scanList', []);

// What the catalogue lacks stays reachable.
lipc.subscribe('org.example.other', 'anything', ({ params }) => typeOf(params).is<LipcValue[]>(true));
lipc.subscribe(name, name, ({ params }) => typeOf(params).is<LipcValue[]>(true));
lipc.subscribe(POWERD as string, 'unlisted', () => {});
lipc.subscribeAll(POWERD, ({ params }) => typeOf(params).is<LipcValue[]>(true));
typeOf(await lipc.get(name, name)).is<LipcValue>(true);
typeOf(await lipc.get(HAL, 'unlisted')).is<LipcValue>(true);
typeOf(await lipc.getInt(POWERD, 'unlisted')).is<number>(true);
typeOf(await lipc.getString(POWERD, 'unlisted')).is<string>(true);
await lipc.set(POWERD as string, 'unlisted', 'text');
// @ts-expect-error LIPC has only integers and strings.
await lipc.set(name, name, true);

// The handle's own notices.
lipc.on('overflow', (dropped) => typeOf(dropped).is<number>(true));
// @ts-expect-error LIPC events come through `subscribe`.
lipc.on('charging', () => {});

// MQTT.
await publishOnce(name, [{ topic: 't', payload: new Uint8Array() }] as const, { qos: 1 });
// @ts-expect-error A number is not a payload.
await publishOnce(name, { topic: 't', payload: 1 });
// @ts-expect-error There is no QoS 2.
await publishOnce(name, [], { qos: 2 });
// @ts-expect-error Verification cannot be switched off.
await publishOnce(name, [], { tls: { rejectUnauthorized: false } });
// @ts-expect-error The codes are a closed set.
export const misspelled = (error: MqttError) => error.code === 'timedout';
