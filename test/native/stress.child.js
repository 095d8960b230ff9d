// Tears handles down in every way there is, while the test floods the bus. Prints how many rounds it ran.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { Lipc, POWERD } from '../../src/index.ts';

/** Opens a handle, keeps calls going on it, and resolves once events flow. */
async function busyHandle(listener = () => {}) {
  const lipc = await Lipc.open();
  const keepCalling = async (service, property) => {
    for (;;) await lipc.get(service, property);
  };
  const untilClosed = (error) => {
    if (error.codeName !== 'lipcErrInvalidHandle') throw error;
  };
  keepCalling(POWERD, 'state').catch(untilClosed);
  keepCalling('org.example.slow', 'n').catch(untilClosed);
  await new Promise((resolve) => lipc.subscribeAll(POWERD, resolve).catch(untilClosed));
  await lipc.subscribe(POWERD, 'tick', () => listener(lipc)).catch(untilClosed);
  return lipc;
}

/** What a worker does, with the exit code that it must end with. Code 1 is also that of `terminate`. */
const ENDINGS = {
  terminatedWhileOpening: [1, () => Promise.all([busyHandle(), parentPort.postMessage('terminate')])],
  terminatedInFlood: [1, () => busyHandle().then(() => parentPort.postMessage('terminate'))],
  terminatedInListener: [
    1,
    () =>
      busyHandle(() => {
        parentPort.postMessage('terminate');
        for (;;);
      }),
  ],
  exitsInListener: [7, () => busyHandle(() => process.exit(7))],
  throwsInListener: [
    1,
    () =>
      busyHandle(() => {
        throw new Error('on purpose');
      }),
  ],
  closesInListener: [0, () => busyHandle((lipc) => lipc.close())],
  leavesHandleOpen: [0, async () => (await Lipc.open()).get(POWERD, 'battLevel')],
};

async function runWorker(ending) {
  const worker = new Worker(__filename, { workerData: ending });
  worker.on('message', () => worker.terminate());
  worker.on('error', (error) => error.message === 'on purpose' || console.error(error));
  const code = await new Promise((resolve) => worker.on('exit', resolve));
  if (code !== ENDINGS[ending][0]) console.error(`${ending} ended with ${code}`);
}

const SCENARIOS = {
  async close(round) {
    const handles = await Promise.all([busyHandle(), busyHandle((lipc) => lipc.close())]);
    await sleep(round % 5);
    const subscription = await handles[0].subscribe(POWERD, 'tock', () => {});
    void subscription.unsubscribe();
    handles[0].close();
    globalThis.gc?.();
  },
  // The main thread never loads the addon, so Node lets go of it after each worker.
  async workers() {
    for (const ending of Object.keys(ENDINGS)) await runWorker(ending);
  },
  async exit() {
    await runWorker('terminatedInFlood');
    await once(new Worker(__filename, { workerData: 'terminatedInFlood' }), 'message');
    await busyHandle(() => {
      console.log('1 rounds');
      process.exit(0);
    });
    await new Promise(() => {});
  },
};

async function main([scenario, rounds]) {
  let round = 0;
  while (round < Number(rounds)) await SCENARIOS[scenario](round++);
  console.log(`${round} rounds`);
}

void (isMainThread ? main(process.argv.slice(2)) : ENDINGS[workerData][1]());
