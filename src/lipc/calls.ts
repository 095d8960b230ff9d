import { type LipcValue, type NativeHandle, type NativeMessage, Operation } from './binding.js';
import { LipcCode, LipcError, type LipcSubject } from './errors.js';

const MAX_QUEUED_PER_LANE = 256;
/** The addon runs 64 calls at a time, and one of them is kept for the bus's lane. */
const MAX_SERVICE_LANES = 63;
/** Opening and subscribing share one lane, which keeps them in order. */
const BUS_LANE = '';

interface Call {
  operation: Operation;
  subject: LipcSubject;
  value: LipcValue | undefined;
  resolve(value: LipcValue | undefined): void;
  reject(error: Error): void;
}

type Failure = (subject: LipcSubject) => LipcError;

/** Calls into the addon, one at a time per service, so that a service that hangs delays only itself. */
export class Calls {
  /** The first call of each lane is under way. */
  private readonly lanes = new Map<string, Call[]>();
  private readonly laneOfId = new Map<number, string>();
  private lastId = 0;
  private failure: Failure | undefined;

  constructor(private readonly handle: NativeHandle) {}

  get busy(): boolean {
    return this.lanes.size > 0;
  }

  run(operation: Operation, subject: LipcSubject, value?: LipcValue): Promise<LipcValue | undefined> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure(subject);
      const key = operation >= Operation.GetInt ? (subject.service as string) : BUS_LANE;
      const lane = this.lanes.get(key) ?? [];
      // An unsubscribe is never turned away: the library would refuse the next subscription to that event.
      if (operation !== Operation.Unsubscribe && this.isFull(key)) {
        const reason = 'too many calls are waiting. Await earlier ones first';
        throw new LipcError(LipcCode.OutOfMemory, 'lipcErrOutOfMemory', subject, reason);
      }
      const call = { operation, subject, value, resolve, reject };
      this.lanes.set(key, lane);
      if (lane.push(call) === 1) this.start(key, call);
    });
  }

  settle({ id, code, codeName, values }: NativeMessage & { kind: 'reply' }): void {
    const key = this.laneOfId.get(id);
    if (key === undefined) return;
    this.laneOfId.delete(id);
    const lane = this.lanes.get(key) as Call[];
    const call = lane.shift() as Call;
    if (lane[0]) this.start(key, lane[0]);
    else this.lanes.delete(key);
    if (code === 0) call.resolve(values[0]);
    else call.reject(new LipcError(code, codeName, call.subject));
  }

  /** Rejects the calls that wait, and all later ones. */
  failAll(failure: Failure): void {
    this.failure = failure;
    for (const call of [...this.lanes.values()].flat()) call.reject(failure(call.subject));
    this.lanes.clear();
    this.laneOfId.clear();
  }

  private isFull(key: string): boolean {
    const lane = this.lanes.get(key);
    if (lane) return lane.length >= MAX_QUEUED_PER_LANE;
    return key !== BUS_LANE && this.lanes.size - Number(this.lanes.has(BUS_LANE)) >= MAX_SERVICE_LANES;
  }

  private start(key: string, { operation, subject, value }: Call): void {
    this.lastId = (this.lastId + 1) >>> 0;
    this.laneOfId.set(this.lastId, key);
    this.handle.call(
      this.lastId,
      operation,
      subject.service ?? '',
      subject.property ?? subject.event ?? '',
      value,
    );
  }
}
