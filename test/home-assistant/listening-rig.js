import { prepareRig } from '../support/daemon.js';

export const allowing = (...controls) =>
  `mode = "persistent"\n[control]\nallow = ${JSON.stringify(controls)}`;

/** Adds `command`, and `writes`: every write that any of the Kindle's services gets. */
export async function listeningRig(config, prepare, options = {}) {
  const rig = await prepareRig({ config, ...options });
  const writes = [];
  for (const service of rig.kindle.services)
    service.on('call', (member) => member.startsWith('set') && writes.push(member));
  const command = (topic, payload, retain) =>
    rig.seen.client.publishAsync(`KINDLE/${topic}/set`, payload, { qos: 1, retain });
  await prepare?.({ ...rig, command });
  await rig.launch();
  await rig.daemon.printed('has started');
  await rig.seen.sees('KINDLE/LISTENING', '1');
  return { ...rig, writes, command };
}
