import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { onTestFinished } from 'vitest';
import { freePort, run, scratch, start } from './process.js';
import { until } from './wait.js';

/** A subscriber that records what it gets, as { topic, payload, bytes, retain }. */
export async function subscribe(url, filter, options) {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0, ...options });
  onTestFinished(() => client.endAsync(true));
  const messages = [];
  client.on('error', () => {});
  client.on('message', (topic, payload, { retain }) =>
    messages.push({ topic, payload: String(payload), bytes: payload, retain }),
  );
  await client.subscribeAsync(filter);
  const values = (topic) =>
    messages.filter((message) => message.topic === topic).map(({ payload }) => payload);
  const history = () => messages.map(({ topic, payload }) => `${topic} ${payload.slice(0, 100)}`).join('\n');
  return {
    client,
    messages,
    values,
    last: (topic) => values(topic).at(-1),
    /** Waits until the newest payload of `topic` is `payload`, or until there is one at all. */
    sees: (topic, payload) =>
      until(
        () => (payload === undefined ? values(topic).length > 0 : values(topic).at(-1) === payload),
        () => `${topic} ${payload} after:\n${history()}`,
      ),
    until: (check) => until(check, history),
  };
}

/**
 * A Mosquitto of this test's own, on loopback and without persistence. `users` maps names to passwords and
 * turns anonymous clients away; `acl` is the text of an ACL file; `settings` are more lines of its config.
 */
export async function startMosquitto({ users, acl, settings = [] } = {}) {
  const folder = scratch();
  const port = await freePort();
  const file = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const lines = [`user ${userInfo().username}`, `allow_anonymous ${!users}`, 'set_tcp_nodelay true'];
  if (users) {
    const entries = Object.entries(users).map(([name, password]) => `${name}:${password}\n`);
    lines.push(`password_file ${file('passwords', entries.join(''))}`);
    await run('mosquitto_passwd', ['-U', join(folder, 'passwords')]);
  }
  if (acl) lines.push(`acl_file ${file('acl', acl)}`);
  lines.push('max_queued_messages 100000', `listener ${port} 127.0.0.1`, ...settings);
  const config = file('mosquitto.conf', `${lines.join('\n')}\n`);
  const [username, password] = Object.entries(users ?? {})[0] ?? [];

  let server;
  const broker = {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    log: () => server.stderr,
    async start() {
      server = start('mosquitto', ['-c', config]);
      await server.printed(/version \S+ running/);
    },
    stop: () => server.stop(),
    /** Logs in as the first of `users`, unless `options` say otherwise. */
    subscribe: (filter = '#', options = {}) =>
      subscribe(broker.url, filter, { username, password, ...options }),
    /** Every retained message, by topic. */
    async retained(filter = '#') {
      const { client, messages } = await broker.subscribe(filter);
      // Its answer comes behind the replay.
      await client.unsubscribeAsync(filter);
      await client.endAsync();
      return Object.fromEntries(
        messages.filter(({ retain }) => retain).map(({ topic, payload }) => [topic, payload]),
      );
    },
  };
  await broker.start();
  return broker;
}
