/** The statuses that callers tell apart. Any other number passes through as the library gave it. */
export const LipcCode = {
  NoSuchSource: 3,
  OperationNotSupported: 4,
  OutOfMemory: 5,
  NoSuchProperty: 8,
  AccessNotAllowed: 9,
  InvalidHandle: 11,
  InvalidArg: 12,
  OperationNotAllowed: 13,
  TimedOut: 15,
  InitDBus: 18,
} as const;

const ADVICE: Record<number, string> = {
  [LipcCode.NoSuchSource]: 'that service is not on the bus. Check its name, or wait until it has started',
  [LipcCode.OperationNotSupported]:
    "this Kindle's liblipc, or the service, does not support that kind of call",
  [LipcCode.NoSuchProperty]: 'there is no such property of that type. "kindle-mqtt props" lists them',
  [LipcCode.AccessNotAllowed]:
    'the property does not allow that access. "kindle-mqtt props" shows what it allows',
  [LipcCode.TimedOut]: 'the service did not answer in time. Try again, or restart the Kindle',
  [LipcCode.InitDBus]:
    'there is no system bus. Run this on the Kindle, set DBUS_SYSTEM_BUS_ADDRESS, or try "kindle-mqtt demo"',
};

export interface LipcSubject {
  service?: string;
  property?: string;
  event?: string;
}

export class LipcError extends Error {
  override readonly name: string = 'LipcError';
  readonly service: string | undefined;
  readonly property: string | undefined;
  readonly event: string | undefined;

  constructor(
    /** The library's status, such as 8. */
    readonly code: number,
    /** The library's name for it, such as `lipcErrNoSuchProperty`. */
    readonly codeName: string,
    subject: LipcSubject,
    reason: string = ADVICE[code] ?? 'the call was refused',
  ) {
    const about = [subject.service, subject.property ?? subject.event].filter(Boolean).join(' ');
    super(`${about || 'LIPC'}: ${reason} (${codeName}, code ${code}).`);
    this.service = subject.service;
    this.property = subject.property;
    this.event = subject.event;
  }
}

/** A hash call that no retry on this handle can make succeed. */
export class HashUnavailableError extends LipcError {}

export function hasLipcCode(error: unknown, code: number): boolean {
  return error instanceof LipcError && error.code === code;
}
