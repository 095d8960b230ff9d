import { expect, test } from 'vitest';
import { POWERD } from '../../src/lipc/catalogue.ts';
import { discovered } from '../home-assistant/checker.js';
import { prepareRig, runOnDevice, startRig } from '../support/daemon.js';
import { startMosquitto } from '../support/mosquitto.js';
import { pickyBroker } from '../support/picky-broker.js';

const users = { anna: 'hunter2' };
const LOGIN = 'username = "anna"\npassword = "hunter2"';

async function doctor({ configPath, stateDir, bus, root }, ...args) {
  const { code, stdout } = await runOnDevice(
    ['doctor', '--config', configPath, '--state-dir', stateDir, ...args],
    { bus, root },
  );
  return { code, stdout, trouble: stdout.split('\n').filter((line) => /^(warn|FAIL)/.test(line)) };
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

test('a silent ACL denial is caught, for the topics and for discovery', async () => {
  const acl = 'user anna\ntopic read #\ntopic write OTHER/#\n';
  const rig = await prepareRig({ mosquitto: { users, acl }, config: LOGIN });
  expect(await doctor(rig)).toMatchObject({
    code: 1,
    trouble: [expect.stringMatching(/^FAIL publish: .*ACL/), expect.stringMatching(/^warn discovery/)],
  });
});

test.for([
  [{ settings: ['max_packet_size 2048'] }, [/^FAIL size: .*discovery.*hang up/, /^FAIL size: .*cover/]],
  [{ settings: ['message_size_limit 100000'] }, [/^warn size: 256 kB/]],
  [{ settings: ['retain_available false'] }, [/^FAIL retain/]],
  [{ acl: 'topic readwrite #\ntopic deny KINDLE/READING\n' }, [/^FAIL publish: KINDLE.READING did not/]],
  [{ acl: 'topic readwrite KINDLE/#\n' }, [/^FAIL discovery/]],
])('a Mosquitto that takes only a part does not pass: %j', async ([mosquitto, patterns]) => {
  const { trouble } = await doctor(await prepareRig({ mosquitto }), '--only', 'broker');
  expect(trouble).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
});

test('a broker that hangs up at a topic and a subscription fails on each, and the daemon gets the rest through', async () => {
  const refuses = ({ topic, subscriptions }) =>
    topic === 'KINDLE/BOOK' || subscriptions?.[0].topic.endsWith('/set');
  const broker = await pickyBroker(await startMosquitto(), refuses);
  const rig = await prepareRig({ broker, config: 'mode = "persistent"\n[control]\nallow = ["screen"]' });
  expect(await doctor(rig, '--only', 'broker')).toMatchObject({
    code: 1,
    trouble: [
      expect.stringMatching(/^FAIL publish: KINDLE.BOOK made/),
      expect.stringMatching(/^FAIL subscribe: KINDLE/),
    ],
  });
  const daemon = await rig.launch();
  await daemon.printed(/(set aside.*){2}/s);
  rig.kindle.sleep();
  await rig.seen.sees('KINDLE/SCREEN_STATE', '0');
  await rig.seen.sees('KINDLE/CONNECTED', '1');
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
])("a prefix that is another Kindle's gives a warning (%j)", async ([config, warning]) => {
  const first = await startRig({ config });
  await first.daemon.stop();
  const second = await prepareRig({ broker: first.broker, kindle: { serial: 'B024OTHER' } });
  expect(await doctor(second, '--only', 'broker')).toMatchObject({
    code: 0,
    trouble: [expect.stringContaining(warning)],
  });
  expect((await doctor(first, '--only', 'broker')).trouble).toEqual([]);
});
