import { EventEmitter } from 'node:events';
import {
  type HashRow,
  type LipcValue,
  loadBinding,
  type NativeHandle,
  type NativeMessage,
  Operation,
} from './binding.js';
import { type CallResult, Calls } from './calls.js';
import {
  type EventName,
  type EventParams,
  knownType,
  type PropertyValue,
  type ReadableProperty,
  type WritableProperty,
} from './catalogue.js';
import { hasLipcCode, LipcCode, LipcError, type LipcSubject } from './errors.js';
import { memberProblem, serviceProblem, valueProblem } from './validate.js';

export interface LipcEvent<Params = LipcValue[]> {
  service: string;
  name: string;
  params: Params;
}

export interface Subscription {
  /** The listener is not called again. Safe to repeat. */
  unsubscribe(): Promise<void>;
}

export interface PropertyInfo {
  name: string;
  /** `Int`, `Str`, or `Has` for a hash. */
  type: string;
  readable: boolean;
  writable: boolean;
}

export interface LipcNotices {
  /** Events came faster than they were handled and some were lost: read the state again. */
  overflow: [dropped: number];
  /** The bus has gone. The handle is closed; open a new one. */
  disconnect: [];
  /** A listener threw. Unhandled, this becomes an uncaught exception. */
  error: [error: unknown];
}

type Listener = (event: LipcEvent) => void;

/** liblipc refuses a second subscription to the same event, so all listeners of an event share one. */
interface Shared {
  ready: Promise<unknown>;
  listeners: Set<Listener>;
}

function assertValid(subject: LipcSubject, problem: string | undefined): void {
  const reason = serviceProblem(subject.service) ?? problem;
  if (reason) throw new LipcError(LipcCode.InvalidArg, 'lipcErrInvalidArg', subject, reason);
}

/** A connection to the LIPC bus. It keeps the process alive only while it has subscriptions or calls. */
export class Lipc extends EventEmitter<LipcNotices> {
  private readonly handle: NativeHandle;
  private readonly calls: Calls;
  private readonly shared = new Map<string, Shared>();

  private constructor() {
    super();
    this.handle = new (loadBinding().Handle)((message) => this.receive(message));
    this.calls = new Calls(this.handle);
  }

  static async open(): Promise<Lipc> {
    const lipc = new Lipc();
    try {
      await lipc.call(Operation.Open, {});
    } catch (error) {
      lipc.close();
      throw error;
    }
    return lipc;
  }

  /** Resolves once the subscription is in force. The service need not be on the bus yet. */
  async subscribe<S extends string, E extends EventName<S>>(
    service: S,
    event: E,
    listener: (event: LipcEvent<EventParams<S, E>>) => void,
  ): Promise<Subscription> {
    assertValid({ service, event }, memberProblem(event));
    return this.listen(service, event, listener as Listener);
  }

  /** Every event of a service, also those that have listeners of their own. */
  async subscribeAll(service: string, listener: Listener): Promise<Subscription> {
    assertValid({ service }, undefined);
    return this.listen(service, undefined, listener);
  }

  /** A property that is not in the catalogue is tried as an integer, then as a string. */
  async get<S extends string, P extends ReadableProperty<S>>(
    service: S,
    property: P,
  ): Promise<PropertyValue<S, P>> {
    const type = knownType(service, property);
    if (type === 'Has') return this.getHash(service, property) as Promise<PropertyValue<S, P>>;
    const value =
      type === 'Str'
        ? this.getString(service, property)
        : this.getInt(service, property).catch((error: unknown) => {
            if (type || !hasLipcCode(error, LipcCode.NoSuchProperty)) throw error;
            return this.getString(service, property);
          });
    return value as Promise<PropertyValue<S, P>>;
  }

  getInt(service: string, property: string): Promise<number> {
    return this.access(Operation.GetInt, service, property, 0) as Promise<number>;
  }

  getString(service: string, property: string): Promise<string> {
    return this.access(Operation.GetString, service, property, 0) as Promise<string>;
  }

  /** Reads the rows of a hash. After two time-outs, this handle asks that service for no more hashes. */
  getHash(service: string, property: string): Promise<HashRow[]> {
    return this.access(Operation.GetHash, service, property, 0) as Promise<HashRow[]>;
  }

  /** Like `get`, but it also reads a property that is not in the catalogue and that the service lists as a hash. */
  async getAny(service: string, property: string): Promise<LipcValue | HashRow[]> {
    try {
      return await this.get(service, property);
    } catch (error) {
      if (knownType(service, property) || !hasLipcCode(error, LipcCode.NoSuchProperty)) throw error;
      const listed = await this.properties(service).catch(() => []);
      if (!listed.some(({ name, type }) => name === property && type === 'Has')) throw error;
      return this.getHash(service, property);
    }
  }

  /** A number is written as an integer property, a string as a string property. */
  async set<S extends string, P extends WritableProperty<S>>(
    service: S,
    property: P,
    value: PropertyValue<S, P>,
  ): Promise<void> {
    await this.access(
      typeof value === 'number' ? Operation.SetInt : Operation.SetString,
      service,
      property,
      value as LipcValue,
    );
  }

  async properties(service: string): Promise<PropertyInfo[]> {
    const listing = await this.getString(service, '_properties');
    return Array.from(listing.matchAll(/(\S+) (\S+) (\S+)/g), ([, name = '', type = '', access = '']) => ({
      name,
      type,
      readable: access.includes('r'),
      writable: access.includes('w'),
    }));
  }

  /** Returns at once and is safe to repeat. Calls under way reject, and no listener is called again. */
  close(): void {
    this.shutDown(LipcCode.InvalidHandle, 'lipcErrInvalidHandle', 'the handle is closed. Open a new one');
  }

  private shutDown(code: number, codeName: string, reason: string): void {
    this.handle.close();
    for (const { listeners } of this.shared.values()) listeners.clear();
    this.shared.clear();
    this.calls.failAll((subject) => new LipcError(code, codeName, subject, reason));
  }

  private async access(
    operation: Operation,
    service: string,
    property: string,
    value: LipcValue,
  ): Promise<CallResult> {
    assertValid({ service, property }, memberProblem(property) ?? valueProblem(value));
    return this.call(operation, { service, property }, value);
  }

  private call(operation: Operation, subject: LipcSubject, value?: LipcValue): Promise<CallResult> {
    const result = this.calls.run(operation, subject, value);
    this.updateKeepAlive();
    return result;
  }

  private updateKeepAlive(): void {
    this.handle.keepAlive(this.calls.busy || this.shared.size > 0);
  }

  private async listen(
    service: string,
    event: string | undefined,
    listener: Listener,
  ): Promise<Subscription> {
    const key = `${service} ${event ?? ''}`;
    const shared = this.shared.get(key) ?? {
      ready: this.call(Operation.Subscribe, { service, event }),
      listeners: new Set<Listener>(),
    };
    // Wrapped, so that one function subscribed twice counts twice.
    const entry: Listener = (received) => listener(received);
    this.shared.set(key, shared);
    shared.listeners.add(entry);
    const leave = (): boolean =>
      shared.listeners.delete(entry) && shared.listeners.size === 0 && this.shared.delete(key);

    try {
      await shared.ready;
    } catch (error) {
      leave();
      this.updateKeepAlive();
      throw error;
    }
    return {
      unsubscribe: async () => {
        // The listener is gone whatever the library says, so there is nothing to report.
        if (leave()) await this.call(Operation.Unsubscribe, { service, event }).catch(() => {});
      },
    };
  }

  private receive(message: NativeMessage): void {
    switch (message.kind) {
      case 'event': {
        // The library gives an event to one subscription only; both kinds of listener get it here.
        const event = { service: message.service, name: message.name, params: message.params };
        this.dispatch(`${event.service} ${event.name}`, event);
        this.dispatch(`${event.service} `, event);
        break;
      }
      case 'reply':
        this.calls.settle(message);
        this.updateKeepAlive();
        break;
      case 'overflow':
        this.runListener(() => this.emit('overflow', message.dropped));
        break;
      case 'disconnected':
        this.shutDown(
          LipcCode.InitDBus,
          'lipcErrInitDBus',
          'the bus has gone. Open a new handle once it is back',
        );
        this.runListener(() => this.emit('disconnect'));
        break;
    }
  }

  private dispatch(key: string, event: LipcEvent): void {
    const listeners = this.shared.get(key)?.listeners;
    if (!listeners) return;
    for (const listener of [...listeners]) {
      if (listeners.has(listener)) this.runListener(() => listener(event));
    }
  }

  /** Runs a listener and emits what it throws as `error`. Thrown back into the addon, it would only cause a warning. */
  private runListener(run: () => void): void {
    try {
      run();
    } catch (error) {
      process.nextTick(() => this.emit('error', error));
    }
  }
}
