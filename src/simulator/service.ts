import { EventEmitter } from 'node:events';
import type { Message } from 'dbus-native';
import type { HashRow, LipcValue } from '../lipc/binding.js';
import { LipcCode } from '../lipc/errors.js';
import { encodeHash, shareHash } from './hash.js';
import type { Wire } from './wire.js';

export interface Property {
  /** Its type is the property's type. A list of rows is a hash, which Kindles list as `rw`. */
  value: LipcValue | HashRow[];
  access: 'r' | 'w' | 'rw';
  /** Runs in place of storing a written value. A number that it returns is the status. */
  write?(value: LipcValue): number | undefined;
}

/** A status, and after a successful read the value, or the bytes of a hash that has rows. */
type Answer = [status: number, value?: LipcValue | Buffer];

function typeName(value: Property['value']): string {
  if (Array.isArray(value)) return 'Has';
  return typeof value === 'number' ? 'Int' : 'Str';
}

const signatureOf = (values: LipcValue[]): string =>
  values.map((value) => (typeof value === 'number' ? 'i' : 's')).join('');

/** A LIPC service. It emits `call`, with a member such as `getbattLevelInt`, for each call that it gets. */
export class Service extends EventEmitter<{ call: [member: string] }> {
  /** While set, every call is answered with this status, as a service that is still starting does with 8. */
  failure: number | undefined;
  private held: (() => void)[] | undefined;

  constructor(
    private readonly wire: Wire,
    readonly name: string,
    readonly properties: Record<string, Property>,
  ) {
    super();
  }

  join(): Promise<void> {
    this.wire.handlers.set(this.name, (call) => this.answer(call));
    return this.wire.askBus('RequestName', 'su', [this.name, 0]);
  }

  leave(): Promise<void> {
    return this.wire.askBus('ReleaseName', 's', [this.name]);
  }

  send(event: string, ...params: LipcValue[]): void {
    this.wire.signal(this.name, event, signatureOf(params), params);
  }

  /** The value of an integer or string property. */
  get(property: string): LipcValue | undefined {
    const value = this.properties[property]?.value;
    return Array.isArray(value) ? undefined : value;
  }

  /** Changes a property as the service itself would, whatever its access. One that does not exist is ignored. */
  set(property: string, value: Property['value']): void {
    const known = this.properties[property];
    if (known) known.value = value;
  }

  /** Holds back replies until `recover`. Each has the value from the time of its call. */
  hang(): void {
    this.held ??= [];
  }

  recover(): void {
    for (const reply of this.held ?? []) reply();
    this.held = undefined;
  }

  private answer(call: Message): void {
    const [status, value]: Answer = this.failure ? [this.failure] : this.access(call);
    const reply = (): void => {
      if (value === undefined) this.wire.reply(call, 'u', [status]);
      // As on a Kindle, the segment is made even when the caller has stopped waiting, and then it stays.
      else if (Buffer.isBuffer(value)) this.wire.reply(call, 'uu', [status, shareHash(value)]);
      else this.wire.reply(call, `u${signatureOf([value])}`, [status, value]);
    };
    if (this.held) this.held.push(reply);
    else reply();
    this.emit('call', call.member ?? '');
  }

  private access({ member = '', body = [] }: Message): Answer {
    if (member === 'get_propertiesStr') {
      const entries = Object.entries(this.properties);
      return [
        0,
        entries.map(([name, { value, access }]) => `${name} ${typeName(value)} ${access} `).join(''),
      ];
    }
    const [, verb, name = '', type] = /^(get|set)(.+)(Int|Str|Has)$/.exec(member) ?? [];
    const property = Object.hasOwn(this.properties, name) ? this.properties[name] : undefined;
    if (!property || typeName(property.value) !== type) return [LipcCode.NoSuchProperty];
    if (Array.isArray(property.value)) {
      // On the wire, a hash has no `get`: reading it is a `set` whose answer has rows.
      if (verb === 'get') return [LipcCode.NoSuchProperty];
      return property.value.length > 0 ? [0, encodeHash(property.value)] : [0];
    }
    if (!property.access.includes(verb === 'get' ? 'r' : 'w')) return [LipcCode.AccessNotAllowed];
    if (verb === 'get') return [0, property.value];
    if (property.write) return [property.write(body[0] as LipcValue) ?? 0];
    property.value = body[0] as LipcValue;
    return [0];
  }
}
