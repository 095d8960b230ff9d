// Lets a test use `Lipc` in another process: one JSON request per line in, replies and events out.
import { lookup } from 'node:dns/promises';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Lipc } from '../../src/index.ts';
import { HashUnavailableError } from '../../src/lipc/errors.ts';

const say = (line) => process.stdout.write(`${JSON.stringify(line)}\n`);
const subscriptions = new Map();
let lipc;

/** What a listener does after it has reported its event. */
const REACTIONS = {
  throw: () => {
    throw new Error('The listener threw.');
  },
  close: () => lipc.close(),
  unsubscribe: (label) => subscriptions.get(label).unsubscribe(),
};

const METHODS = {
  async open() {
    lipc = await Lipc.open();
    for (const notice of ['overflow', 'disconnect']) lipc.on(notice, (value) => say({ notice, value }));
  },
  catchErrors: () => void lipc.on('error', ({ message }) => say({ notice: 'error', value: message })),
  async subscribe(label, service, name, [reaction, argument] = []) {
    const listener = (event) => {
      say({ label, event });
      REACTIONS[reaction]?.(argument);
    };
    const pending =
      name === '*' ? lipc.subscribeAll(service, listener) : lipc.subscribe(service, name, listener);
    subscriptions.set(label, await pending);
  },
  unsubscribe: (label) => subscriptions.get(label).unsubscribe(),
  /** Starts all of the requests in one turn of the event loop. */
  together: (requests) => Promise.all(requests.map(perform)),
  /** Holds up the JS thread until a file exists. */
  block(path) {
    say({ notice: 'blocked' });
    while (!existsSync(path)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
  },
  exit() {
    say({ notice: 'exiting' });
    process.exit(0);
  },
  lookUpLocalhost: async () => (await lookup('localhost', 4)).address,
};

async function perform([method, ...args]) {
  try {
    return { value: await (METHODS[method] ? METHODS[method](...args) : lipc[method](...args)) };
  } catch (error) {
    return { error: { ...error, message: error.message, isFinal: error instanceof HashUnavailableError } };
  }
}

createInterface({ input: process.stdin }).on('line', async (line) => {
  const { id, request } = JSON.parse(line);
  say({ id, ...(await perform(request)) });
});
