import type { Settings } from '../config/load.js';
import { discoveryTopic } from '../home-assistant/discovery.js';
import { TOPICS } from '../kindle/topics.js';
import { Connection } from '../mqtt/connection.js';
import type { Store } from './store.js';

/** Deletes all that this Kindle has retained, under this config or an earlier one. Gives the number of topics. */
export async function forget(settings: Settings, id: string, store: Store): Promise<number> {
  const names = [...TOPICS, ...settings.rules.map(({ topic }) => topic)];
  const topics = new Set([
    discoveryTopic(settings, id),
    ...store.data.retained,
    ...names.filter((name) => name !== 'EVENT').map((name) => `${settings.device.prefix}/${name}`),
  ]);
  // Using the daemon's own client id makes the broker publish a will that is still pending, before the deletions.
  const connection = new Connection({ ...settings.access, clientId: settings.broker.clientId ?? id });
  await connection.open();
  await connection.login();
  await connection.publish([...topics].map((topic) => ({ topic, payload: '', retain: true })));
  await connection.end();
  store.save({ retained: [], components: {} });
  return topics.size;
}
