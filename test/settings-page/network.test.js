// The firewall and mDNS, with the real iptables. All packets stay inside the test's own network namespaces.
import { expect, test } from 'vitest';
import { until } from '../support/wait.js';
import { KINDLE, PEER, RUN, startNetwork } from './network.js';
import { FORM } from './rig.js';

const SLOW = { tags: ['slow'] };

test(
  'through the firewall, the page finds Home Assistant and turns its name into an address',
  SLOW,
  async () => {
    const network = await startNetwork();
    await network.startHomeAssistant();
    await network.openPage();
    expect(await network.call('discover')).toEqual([{ name: 'Our House', address: PEER }]);
    expect(await network.call('save', { ...FORM, broker: 'absent.local' })).toMatchObject({
      field: 'broker',
    });

    const login = { broker: 'homeassistant.local', username: 'kindle', password: 'hunter2' };
    expect((await network.call('save', { ...FORM, ...login })).saved.values.broker).toBe(
      `mqtt://${PEER}:1883`,
    );
    const { output } = await network.onKindle(
      'cat /run/service-calls; grep -rl hunter2 /mnt /run /var/local',
    );
    expect(output).toBe('start\n/var/local/kindle-mqtt/password');

    await network.onKindle('iptables -D INPUT -p udp --sport 5353 --dport 8321 -j ACCEPT');
    expect(await network.call('discover'), 'the answers need their rule').toEqual([]);
  },
);

test('the firewall is as before, however the page ends', SLOW, async () => {
  const network = await startNetwork();
  const { onKindle, rules } = network;
  const before = await rules();
  const pidOf = (name) => `$(cut -d' ' -f1 ${RUN}/page-${name})`;
  const [server, supervisor] = [pidOf('server'), pidOf('supervisor')];
  const reader = `$(tr ' ' '\\n' </proc/${supervisor}/task/${supervisor}/children | grep -vx ${server})`;
  const kill = async (pids) => expect(await onKindle(`kill -KILL ${pids}`)).toEqual({ code: 0, output: '' });
  const endings = {
    Done: () => network.call('done'),
    stop: () => network.settings('stop'),
    'SIGKILL of Node': () => kill(server),
    'SIGKILL of the supervisor, then of Node': () => kill(`${supervisor} ${server}`),
    "SIGKILL of the output's reader, then of Node": () => kill(`${reader} ${server}`),
    'SIGKILL of all, and the next stop': () => kill(`-${supervisor}`).then(() => network.settings('stop')),
    'a second opening, then Done': async () => {
      await network.openPage();
      expect(await rules()).toHaveLength(before.length + 2);
      await network.call('done');
    },
  };
  for (const [name, end] of Object.entries(endings)) {
    await network.openPage();
    expect(await rules(), name).toHaveLength(before.length + 2);
    await end();
    await until(
      async () => String(await rules()) === String(before),
      () => name,
    );
  }

  await onKindle(`ip address delete ${KINDLE}/24 dev wlan0`);
  expect(await network.settings()).toEqual({
    code: 1,
    output: expect.stringMatching(/^The Kindle is not on Wi-Fi.*$/),
  });
  expect(await rules()).toEqual(before);
  expect((await onKindle(`ls ${RUN}`)).output).toBe('');
});
