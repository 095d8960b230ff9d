import { EventEmitter } from 'node:events';
import type { Message } from 'dbus-native';
import type { LipcValue } from '../lipc/binding.js';
import { LipcCode } from '../lipc/errors.js';
import type { Wire } from './wire.js';

export interface Property {
  /** Its type is the property's type. */
  value: LipcValue;
  access: 'r' | 'w' | 'rw';
  /** Runs in place of storing a written value. A number that it returns is the status. */
  write?(value: LipcValue): number | undefined;
}

const typeName = (value: LipcValue): string => (typeof value === 'number' ? 'Int' : 'Str');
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

  get(property: string): LipcValue | undefined {
    return this.properties[property]?.value;
  }

  /** Changes a property that exists, from the inside. */
  set(property: string, value: LipcValue): void {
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
    const [status, ...values] = this.failure ? [this.failure] : this.access(call);
    const reply = (): void => this.wire.reply(call, `u${signatureOf(values)}`, [status, ...values]);
    if (this.held) this.held.push(reply);
    else reply();
    this.emit('call', call.member ?? '');
  }

  private access({ member = '', body = [] }: Message): [status: number, ...values: LipcValue[]] {
    if (member === 'get_propertiesStr') {
      const entries = Object.entries(this.properties);
      return [
        0,
        entries.map(([name, { value, access }]) => `${name} ${typeName(value)} ${access} `).join(''),
      ];
    }
    const [, verb, name = '', type] = /^(get|set)(.+)(Int|Str)$/.exec(member) ?? [];
    const property = Object.hasOwn(this.properties, name) ? this.properties[name] : undefined;
    if (!property || typeName(property.value) !== type) return [LipcCode.NoSuchProperty];
    if (!property.access.includes(verb === 'get' ? 'r' : 'w')) return [LipcCode.AccessNotAllowed];
    if (verb === 'get') return [0, property.value];
    if (property.write) return [property.write(body[0] as LipcValue) ?? 0];
    property.value = body[0] as LipcValue;
    return [0];
  }
}
