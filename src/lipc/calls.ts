import { type HashRow, type LipcValue, type NativeHandle, type NativeMessage, Operation } from './binding.js';
import { HashUnavailableError, LipcCode, LipcError, type LipcSubject } from './errors.js';

const MAX_CALLS_PER_QUEUE = 256;
/** The addon runs 64 calls at a time, and one of them is kept for the bus's queue. */
const MAX_SERVICE_QUEUES = 63;
/** Opening and subscribing share one queue, which keeps them in order. */
const BUS_QUEUE = '';
/**
 * A hash that arrives after the time-out stays in shared memory until the Kindle restarts, because liblipc
 * drops its key. So a service is asked for no more hashes once this many have timed out.
 */
const MAX_HASH_TIME_OUTS = 2;

export type CallResult = LipcValue | HashRow[] | undefined;

interface Call {
  operation: Operation;
  subject: LipcSubject;
  value: LipcValue | undefined;
  resolve(result: CallResult): void;
  reject(error: Error): void;
}

type Failure = (subject: LipcSubject) => LipcError;

function tooManyLateHashes(subject: LipcSubject): LipcError {
  const reason =
    'the service is asked for no more hashes, because it was too slow twice and each late answer leaks ' +
    'shared memory. Restart this program to ask again';
  return new HashUnavailableError(
    LipcCode.OperationNotAllowed,
    'lipcErrOperationNotAllowed',
    subject,
    reason,
  );
}

/** Calls into the addon, one at a time per service, so that a service that hangs delays only itself. */
export class Calls {
  /** The first call of each queue is under way. */
  private readonly queues = new Map<string, Call[]>();
  private readonly queueOfId = new Map<number, string>();
  private readonly hashTimeOuts = new Map<string, number>();
  private lastId = 0;
  private failure: Failure | undefined;

  constructor(private readonly handle: NativeHandle) {}

  get busy(): boolean {
    return this.queues.size > 0;
  }

  run(operation: Operation, subject: LipcSubject, value?: LipcValue): Promise<CallResult> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure(subject);
      const key = operation >= Operation.GetInt ? (subject.service as string) : BUS_QUEUE;
      if (this.isBarred(key, operation)) throw tooManyLateHashes(subject);
      const queue = this.queues.get(key) ?? [];
      // An unsubscribe is never turned away: the library would refuse the next subscription to that event.
      if (operation !== Operation.Unsubscribe && this.isFull(key)) {
        const reason = 'too many calls are waiting. Await earlier ones first';
        throw new LipcError(LipcCode.OutOfMemory, 'lipcErrOutOfMemory', subject, reason);
      }
      const call = { operation, subject, value, resolve, reject };
      this.queues.set(key, queue);
      if (queue.push(call) === 1) this.start(key, call);
    });
  }

  settle({ id, code, codeName, values, rows }: NativeMessage & { kind: 'reply' }): void {
    const key = this.queueOfId.get(id);
    if (key === undefined) return;
    this.queueOfId.delete(id);
    const queue = this.queues.get(key) as Call[];
    const call = queue.shift() as Call;
    const isHash = call.operation === Operation.GetHash;
    if (isHash && code === LipcCode.TimedOut)
      this.hashTimeOuts.set(key, (this.hashTimeOuts.get(key) ?? 0) + 1);
    while (queue[0] && this.isBarred(key, queue[0].operation)) {
      const barred = queue.shift() as Call;
      barred.reject(tooManyLateHashes(barred.subject));
    }
    if (queue[0]) this.start(key, queue[0]);
    else this.queues.delete(key);
    if (code === 0) call.resolve(isHash ? rows : values[0]);
    else if (isHash && code === LipcCode.OperationNotSupported)
      call.reject(new HashUnavailableError(code, codeName, call.subject));
    else call.reject(new LipcError(code, codeName, call.subject));
  }

  /** Rejects the calls that wait, and all later ones. */
  failAll(failure: Failure): void {
    this.failure = failure;
    for (const call of [...this.queues.values()].flat()) call.reject(failure(call.subject));
    this.queues.clear();
    this.queueOfId.clear();
  }

  private isBarred(service: string, operation: Operation): boolean {
    return operation === Operation.GetHash && (this.hashTimeOuts.get(service) ?? 0) >= MAX_HASH_TIME_OUTS;
  }

  private isFull(key: string): boolean {
    const queue = this.queues.get(key);
    if (queue) return queue.length >= MAX_CALLS_PER_QUEUE;
    return key !== BUS_QUEUE && this.queues.size - Number(this.queues.has(BUS_QUEUE)) >= MAX_SERVICE_QUEUES;
  }

  private start(key: string, { operation, subject, value }: Call): void {
    this.lastId = (this.lastId + 1) >>> 0;
    this.queueOfId.set(this.lastId, key);
    this.handle.call(
      this.lastId,
      operation,
      subject.service ?? '',
      subject.property ?? subject.event ?? '',
      value,
    );
  }
}
