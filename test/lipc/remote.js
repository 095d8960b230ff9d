import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { startKindle } from '../support/bus.js';
import { until } from '../support/wait.js';

export const SERVICE = 'org.example.probe';

/** Whether a thread of the process is running or waiting for a processor. */
function isBusy(pid) {
  return readdirSync(`/proc/${pid}/task`).some((thread) => {
    try {
      return readFileSync(`/proc/${pid}/task/${thread}/stat`, 'utf8').includes(') R ');
    } catch {
      return false; // It has just ended.
    }
  });
}

/** Starts remote.child.js on a target. `call` runs a method of that file or of its `Lipc`. */
export async function startRemote(target, env) {
  const running = await target.start('test/lipc/remote.child.js', [], env);
  /** Every line so far, in the order in which things happened over there. */
  const log = [];
  const waiting = [];
  createInterface({ input: running.child.stdout }).on('line', (text) => {
    const line = JSON.parse(text);
    log.push(line);
    if (line.error) waiting[line.id].reject(Object.assign(new Error(), line.error));
    else waiting[line.id]?.resolve(line.value);
  });
  running.child.stdin.on('error', () => {});
  running.exited.then((code) => {
    for (const { reject } of waiting) reject(new Error(`Ended with ${code}:\n${running.stderr}`));
  });

  const remote = {
    running,
    log,
    call(...request) {
      const reply = new Promise((resolve, reject) => waiting.push({ resolve, reject }));
      running.child.stdin.write(`${JSON.stringify({ id: waiting.length - 1, request })}\n`);
      // A test may leave a call hanging on purpose.
      reply.catch(() => {});
      return reply;
    },
    /** What the listener with that label got, each event as [name, ...params]. */
    events: (label) =>
      log.filter((line) => line.label === label).map(({ event }) => [event.name, ...event.params]),
    notices: (name) => log.filter(({ notice }) => notice === name).map(({ value }) => value),
    until: (check) => until(check, () => `${JSON.stringify(log.slice(-10)).slice(-2000)}\n${running.stderr}`),
    sees: (label, count) => remote.until(() => remote.events(label).length >= count),
    /** Resolves once the process has run out of work: five looks in a row find all of its threads asleep. */
    idle() {
      let quiet = 0;
      return remote.until(() => {
        quiet = isBusy(running.child.pid) ? 0 : quiet + 1;
        return quiet === 5;
      });
    },
    /** From here on, only the library can keep the process alive. */
    letGo: () => running.child.stdin.end(),
  };
  return remote;
}

/** A simulated Kindle, a `service` named SERVICE with these properties, and a remote with an open handle. */
export async function openRemote(target, properties = {}) {
  const { bus, kindle } = await startKindle();
  const service = await kindle.addService(SERVICE, properties);
  const remote = await startRemote(target, bus.env);
  await remote.call('open');
  let marks = 0;
  /** Resolves once every event sent so far has been handled: a mark sent behind them has arrived. */
  async function drain() {
    if (marks === 0) await remote.call('subscribe', 'mark', kindle.system.name, 'mark');
    kindle.system.send('mark');
    await remote.sees('mark', ++marks);
  }
  return { bus, kindle, service, remote, drain };
}

/** Makes a service hang, starts a call to it, and resolves to `{ reply }` once the service holds that call. */
export async function hangCall(remote, service, property) {
  service.hang();
  const arrived = new Promise((resolve) => service.once('call', resolve));
  const reply = remote.call('get', service.name, property);
  await arrived;
  return { reply };
}
