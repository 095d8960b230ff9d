import { expect, test } from 'vitest';
import { checkBroker } from '../../src/cli/doctor-broker.ts';
import { formatFinding } from '../../src/cli/report.ts';
import { loadSettings } from '../../src/config/load.ts';
import { POWERD } from '../../src/lipc/catalogue.ts';
import { discovered } from '../home-assistant/checker.js';
import { prepareRig, runOnDevice, startRig } from '../support/daemon.js';
import { startIoBroker } from '../support/iobroker.js';
import { startMosquitto } from '../support/mosquitto.js';
import { pickyBroker } from '../support/picky-broker.js';
import { withoutWildcardReplay } from './no-wildcard-replay.js';

const users = { anna: 'hunter2' };
const PERSISTENT = 'mode = "persistent"\n[control]\nallow = ["screen"]';
const LOGIN = 'username = "anna"\npassword = "hunter2"';

async function doctor({ configPath, stateDir, bus, root }, ...args) {
  const { code, stdout } = await runOnDevice(
    ['doctor', '--config', configPath, '--state-dir', stateDir, ...args],
    { bus, root },
  );
  return { code, stdout, trouble: stdout.split('\n').filter((line) => /^(warn|FAIL)/.test(line)) };
}

/** The broker's half, in this process and with no Kindle. */
async function checkOn({ port }, config = '') {
  const settings = await loadSettings(
    'config.toml',
    Buffer.from(`[broker]\nurl = "127.0.0.1:${port}"\n${config}`),
  );
  const lines = (await checkBroker(settings)).map(formatFinding);
  return { lines, trouble: lines.filter((line) => !line.startsWith('ok')) };
}

test('a healthy chain passes beside a running daemon, and the report has no serial or secret', async () => {
  const rig = await startRig({ mosquitto: { users }, config: `${LOGIN}\nmode = "persistent"` });
  const { device } = await discovered(rig.seen);
  const before = await rig.broker.retained();
  const { code, stdout, trouble } = await doctor(rig);
  expect({ code, trouble }).toEqual({ code: 0, trouble: [] });
  for (const link of ['liblipc', 'powerd', 'config', 'broker', 'login', 'publish'])
    expect(stdout).toContain(`ok   ${link}:`);
  expect(stdout).not.toMatch(new RegExp(`anna|hunter2|SIMULATED|${device.identifiers[0]}`));
  expect(rig.broker.log()).not.toContain('already connected');
  expect(Object.keys(await rig.broker.retained()).sort()).toEqual(Object.keys(before).sort());
  for (const topic of ['SCREEN_STATE', 'CONNECTED'])
    expect(new Set(rig.seen.values(`KINDLE/${topic}`))).toEqual(new Set('1'));
});

test('a silent ACL denial is caught, for the topics and for discovery', { tags: ['slow'] }, async () => {
  const acl = 'user anna\ntopic read #\ntopic write OTHER/#\n';
  const { trouble } = await checkOn(await startMosquitto({ users, acl }), LOGIN);
  expect(trouble).toEqual([
    expect.stringMatching(/^FAIL publish: .*ACL/),
    expect.stringMatching(/^warn discovery/),
  ]);
});

test.for([
  [{ settings: ['max_packet_size 2048'] }, [/^FAIL size: .*discovery.*hang up/, /^FAIL size: .*cover/]],
  [{ settings: ['message_size_limit 100000'] }, [/^warn size: 256 kB/]],
  [{ settings: ['retain_available false'] }, [/^FAIL retain/]],
  [{ acl: 'topic readwrite #\ntopic deny KINDLE/READING\n' }, [/^FAIL publish: KINDLE.READING did not/]],
  [{ acl: 'topic readwrite KINDLE/#\n' }, [/^FAIL discovery/]],
])(
  'a Mosquitto that takes only a part does not pass: %j',
  { tags: ['slow'] },
  async ([mosquitto, patterns]) => {
    const { trouble } = await checkOn(await startMosquitto(mosquitto));
    expect(trouble).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
  },
);

test('a broker that hangs up at a topic and a subscription fails on each, and goes on', async () => {
  const refuses = ({ topic, subscriptions }) =>
    topic === 'KINDLE/BOOK' || subscriptions?.[0].topic.endsWith('/set');
  const broker = await pickyBroker(await startMosquitto(), refuses);
  expect(await checkOn(broker, PERSISTENT)).toMatchObject({
    lines: expect.arrayContaining(['ok   will: accepted']),
    trouble: [
      expect.stringMatching(/^FAIL publish: KINDLE.BOOK made/),
      expect.stringMatching(/^FAIL subscribe: KINDLE/),
    ],
  });
});

test('a broker that replays nothing to wildcards gives a warning, and keeps no test message', {
  tags: ['slow'],
}, async () => {
  const mosquitto = await startMosquitto();
  const broker = await withoutWildcardReplay(mosquitto);
  expect((await checkOn(broker)).trouble).toEqual([
    expect.stringMatching(/^warn discovery: .*wildcard.*finds no Kindle/),
  ]);
  expect(await mosquitto.retained()).toEqual({});
  expect((await checkOn(broker, '[home_assistant]\ndiscovery = false')).trouble).toEqual([]);
});

test("a Mosquitto that holds the topics of ioBroker's client is not taken for ioBroker", {
  tags: ['slow'],
}, async () => {
  const broker = await startMosquitto();
  const { client } = await broker.subscribe('none');
  for (const topic of ['info/connection', '/info/connection'])
    await client.publishAsync(topic, 'true', { retain: true, qos: 1 });
  expect((await checkOn(broker)).lines).toContain('ok   publish: the broker takes every topic under KINDLE/');
});

test('ioBroker passes, with no value written and no object made, whether it is empty or in use', {
  tags: ['slow'],
}, async () => {
  const broker = await startIoBroker();
  const { lines, trouble } = await checkOn(broker, PERSISTENT);
  expect(trouble).toEqual([]);
  expect(lines.at(-1)).toMatch(/^ok +publish: the broker is ioBroker/);
  expect([broker.writes, broker.types()]).toEqual([[], {}]);

  const rig = await prepareRig({ broker, config: PERSISTENT });
  await rig.launch();
  await discovered(rig.seen, ['battery_state']);
  await rig.daemon.stop();
  const before = structuredClone([broker.writes, broker.types()]);
  expect(await doctor(rig, '--only', 'broker')).toMatchObject({ code: 0, trouble: [] });
  expect([broker.writes, broker.types()]).toEqual(before);
  // Without the Kindle's serial, this is another device with the same prefix.
  expect((await checkOn(broker)).trouble).toEqual([expect.stringContaining("KINDLE is another Kindle's")]);
});

test('an ioBroker that replays nothing on subscribe passes too, at the cost of one test topic', {
  tags: ['slow'],
}, async () => {
  const broker = await startIoBroker({ publishOnSubscribe: false, publishAllOnStart: false });
  expect((await checkOn(broker, PERSISTENT)).trouble).toEqual([]);
  expect(broker.values()).toEqual({ 'KINDLE/PROBE': 1 });
});

test('each broken link is named', async () => {
  const rig = await prepareRig({ kindle: { absent: [POWERD] }, mosquitto: { users } });
  const failure = (pattern) => ({ code: 1, trouble: [expect.stringMatching(pattern)] });
  expect(await doctor(rig, '--only', 'lipc')).toMatchObject(failure(/^FAIL powerd: .*not on the bus/));
  expect(await doctor({ ...rig, bus: undefined }, '--only', 'lipc')).toMatchObject(failure(/^FAIL liblipc/));
  expect(await doctor(rig, '--only', 'broker')).toMatchObject(failure(/^FAIL login: .*anonymous/));
  await rig.broker.stop();
  rig.link.stop();
  expect(await doctor(rig, '--only', 'broker')).toMatchObject(failure(/^FAIL broker: .*the Kindle itself/));
  rig.configure('qos = 5');
  expect(await doctor(rig, '--only', 'broker')).toMatchObject({
    ...failure(/^FAIL config: .*line 3/),
    code: 2,
  });
});

test.for([
  ['', "is another Kindle's"],
  ['[home_assistant]\ndiscovery = false', "may be another Kindle's"],
])(
  "a prefix that is another Kindle's gives a warning (%j)",
  { tags: ['slow'] },
  async ([config, warning]) => {
    const first = await startRig({ config });
    await first.daemon.stop();
    const second = await prepareRig({ broker: first.broker, kindle: { serial: 'B024OTHER' } });
    expect(await doctor(second, '--only', 'broker')).toMatchObject({
      code: 0,
      trouble: [expect.stringContaining(warning)],
    });
    expect((await doctor(first, '--only', 'broker')).trouble).toEqual([]);
  },
);
