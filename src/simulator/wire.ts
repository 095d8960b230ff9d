import dbus, { type DBusConnection, type Message } from 'dbus-native';

const BUS = 'org.freedesktop.DBus';
const { methodCall, methodReturn, signal } = dbus.messageType;
const LIPC_PATH = '/default';

/** One D-Bus connection for all simulated services, so that their events keep one order. */
export class Wire {
  /** What answers the calls to each name that we own. */
  readonly handlers = new Map<string, (call: Message) => void>();
  private readonly waiting = new Map<number, (error?: Error) => void>();
  private readonly connection: DBusConnection;
  private serial = 0;

  private constructor(busAddress: string) {
    this.connection = dbus.createConnection({ busAddress });
    this.connection.on('message', (message) => {
      if (message.type === methodCall) this.handlers.get(message.destination ?? '')?.(message);
      else
        this.waiting.get(message.replySerial ?? 0)?.(
          message.errorName ? Error(message.errorName) : undefined,
        );
    });
    const fail = (error: Error = Error('The bus has closed.')): void => {
      for (const settle of this.waiting.values()) settle(error);
    };
    this.connection.on('error', fail).on('close', fail);
  }

  static async connect(busAddress: string): Promise<Wire> {
    const wire = new Wire(busAddress);
    await wire.askBus('Hello');
    return wire;
  }

  /** Resolves once the bus has handled this, and so everything sent before it. */
  askBus(member: string, signature?: string, body?: unknown[]): Promise<void> {
    const path = '/org/freedesktop/DBus';
    const serial = this.send({
      type: methodCall,
      destination: BUS,
      interface: BUS,
      path,
      member,
      signature,
      body,
    });
    return new Promise((resolve, reject) => {
      this.waiting.set(serial, (error) => {
        this.waiting.delete(serial);
        if (error) reject(error);
        else resolve();
      });
    });
  }

  signal(service: string, member: string, signature: string, body: unknown[]): void {
    this.send({
      type: signal,
      path: LIPC_PATH,
      interface: service,
      member,
      ...(signature && { signature, body }),
    });
  }

  reply(call: Message, signature: string, body: unknown[]): void {
    this.send({ type: methodReturn, destination: call.sender, replySerial: call.serial, signature, body });
  }

  close(): void {
    this.connection.stream.destroy();
  }

  private send(message: Message): number {
    this.serial++;
    if (!this.connection.stream.destroyed) this.connection.message({ ...message, serial: this.serial });
    return this.serial;
  }
}
