// ioBroker's real broker: lib/server of the iobroker.mqtt package. The mock stands in for ioBroker's databases and for
// the package's main.js, which is never loaded, since it needs a whole ioBroker and calls a service on the internet.
import { createRequire } from 'node:module';
import { onTestFinished } from 'vitest';
import { subscribe } from './mosquitto.js';
import { freePort } from './process.js';

const require = createRequire(import.meta.url);
const Server = require('iobroker.mqtt/lib/server');
const DEFAULTS = require('iobroker.mqtt/io-package.json').native;
const NAMESPACE = 'mqtt.0';

const idOf = (topic) => `${NAMESPACE}.${topic.replaceAll('/', '.').replace(/\s/g, '_')}`;

function mockAdapter(config, { objects, writeState, onLog }) {
  const own = (id) => (id.startsWith(`${NAMESPACE}.`) ? id : `${NAMESPACE}.${id}`);
  const getObject = async (id) => structuredClone(objects.get(id)) ?? null;
  const setObject = async (id, object) => void objects.set(id, { ...structuredClone(object), _id: id });
  return {
    config,
    namespace: NAMESPACE,
    log: { debug() {}, info: onLog, warn: onLog, error: onLog },
    getObject: (id, done) => getObject(own(id)).then((object) => done(null, object)),
    getForeignObject: (id, done) => getObject(id).then((object) => done(null, object)),
    getObjectAsync: (id) => getObject(own(id)),
    getForeignObjectAsync: getObject,
    setObject: (id, object, done) => setObject(own(id), object).then(done),
    setObjectAsync: (id, object) => setObject(own(id), object),
    setForeignObjectAsync: setObject,
    extendObject: async (id, { common }) => void Object.assign(objects.get(own(id)).common, common),
    setForeignStateAsync: async (id, state) => writeState(id, state),
    // These concern only the list of connected clients.
    setState() {},
    setStateAsync: async () => {},
    getStatesAsync: async () => ({}),
  };
}

/** An ioBroker of this test's own, on loopback. `settings` are the adapter's, such as `noRetain`, over its defaults. */
export async function startIoBroker(settings = {}) {
  const port = await freePort();
  const config = { ...DEFAULTS, ...settings, type: 'server', bind: '127.0.0.1', port };
  const objects = new Map();
  const values = new Map();
  const writes = [];
  const lines = [];
  /** The adapter's own copy of the states, from which it replays. */
  const states = {};
  let server;

  /** Stores a state and tells the adapter, which passes on only commands unless `sendAckToo` is set. */
  function writeState(id, state) {
    const topic = objects.get(id)?.native.topic ?? id;
    values.set(topic, state.val);
    writes.push({ topic, value: state.val });
    setImmediate(() => {
      if (state.ack && !config.sendAckToo) return;
      const changed = states[id]?.val !== state.val || states[id]?.ack !== state.ack;
      states[id] = state;
      if (changed || !config.onchange) server.onStateChange(id, state);
    });
  }

  await new Promise((resolve, reject) => {
    const onLog = (line) => {
      lines.push(line);
      if (line.startsWith('Starting MQTT')) resolve();
      if (line.startsWith('Error starting MQTT')) reject(new Error(line));
    };
    server = new Server(
      { ...mockAdapter(config, { objects, writeState, onLog }), terminate() {}, EXIT_CODES: {} },
      states,
    );
  });
  onTestFinished(() => server.destroy());

  const url = `mqtt://127.0.0.1:${port}`;
  const login = config.user ? { username: config.user, password: config.pass } : {};
  return {
    port,
    url,
    log: () => lines.join('\n'),
    subscribe: (filter = '#', options = {}) => subscribe(url, filter, { ...login, ...options }),
    /** The stored value of each topic as ioBroker's scripts see it: a number, a text, a boolean or NaN. */
    values: () => Object.fromEntries(values),
    /** Every write to a state so far, as { topic, value }, including those that changed nothing. */
    writes,
    /** The type of each topic that has an object in ioBroker's tree. Merely subscribing to a topic makes one. */
    types: () =>
      Object.fromEntries(
        [...objects.values()].flatMap(({ native, common }) =>
          native.topic ? [[native.topic, common.type]] : [],
        ),
      ),
    /** Writes a state as a script or a switch in ioBroker does, which publishes it and stores it for later replays. */
    command(topic, value) {
      const id = idOf(topic);
      if (!objects.has(id))
        objects.set(id, {
          _id: id,
          type: 'state',
          common: { name: topic, type: typeof value },
          native: { topic },
        });
      writeState(id, { val: value, ack: false });
    },
  };
}
