// Brokers that store commands and send them again.
import { expect, test } from 'vitest';
import { CommandTopics } from '../../src/control/command-topics.ts';
import { fakeWorld, settingsOf } from '../daemon/fake-world.js';
import { outboxRig } from '../delivery/rig.js';
import { prepareRig } from '../support/daemon.js';
import { startIoBroker } from '../support/iobroker.js';
import { until } from '../support/wait.js';

const configOf = (acceptRetained, allow = ['warmth']) =>
  `mode = "persistent"\n[control]\nallow = ${JSON.stringify(allow)}\naccept_retained = ${acceptRetained}`;

function topicsRig() {
  const { clock, pass } = outboxRig();
  const [received, removed, reported] = [[], [], []];
  const commands = { listening: false, receive: ({ payload }) => received.push(payload?.toString()) };
  const topics = new CommandTopics(
    settingsOf(configOf(false, ['warmth', 'message'])),
    commands,
    { remove: (topic) => removed.push(topic) },
    clock,
    (listening) => reported.push(listening),
  );
  return { topics, commands, pass, received, removed, reported };
}

test('the Kindle listens half a second after its command topics have been cleared', async () => {
  const { topics, commands, pass, removed, reported } = topicsRig();
  topics.cleared();
  await pass(1000);
  topics.subscribed();
  await pass(1000);
  expect([removed, reported]).toEqual([['KINDLE/WARMTH/set', 'KINDLE/MESSAGE/set'], []]);
  topics.cleared();
  await pass(499);
  topics.cleared();
  expect(commands.listening).toBe(false);
  await pass(1);
  expect([commands.listening, reported]).toEqual([true, [true]]);
  topics.stopListening();
  expect([commands.listening, reported]).toEqual([false, [true, false]]);
});

test.for([true, false])(
  'a connection that ends meanwhile leaves the Kindle deaf (cleared: %s)',
  async (cleared) => {
    const { topics, pass, reported } = topicsRig();
    topics.subscribed();
    if (cleared) topics.cleared();
    topics.stopListening();
    topics.cleared();
    await pass(1000);
    expect(reported).toEqual([false]);
  },
);

test("a cleared topic is no command, and only an allowed command's topic is cleared", () => {
  const { topics, received, removed } = topicsRig();
  for (const text of ['', 'NaN', 'null', 'nulls'])
    topics.receive({ topic: 'KINDLE/MESSAGE/set', payload: Buffer.from(text) });
  topics.receive({ topic: 'KINDLE/OTHER/set', payload: Buffer.from('1') });
  topics.receive({ topic: 'KINDLE/WARMTH/set', payload: null });
  expect([received, removed]).toEqual([
    ['nulls', '1', undefined],
    ['KINDLE/MESSAGE/set', 'KINDLE/WARMTH/set'],
  ]);
});

test.for([
  { flagged: true, acceptRetained: false, obeys: false },
  { flagged: true, acceptRetained: true, obeys: true },
  { flagged: false, acceptRetained: false, obeys: true },
])('what comes just after the subscription is not obeyed: %j', async ({ flagged, acceptRetained, obeys }) => {
  const prepare = ({ network, clock }) => {
    network.subscribed = (filter) =>
      filter.endsWith('/set') &&
      clock.after(200, () => network.deliver('KINDLE/WARMTH/set', '3', flagged), 'broker');
  };
  const settings = settingsOf(configOf(acceptRetained));
  const { network, pass, values, retained, lines } = await fakeWorld({ settings, prepare });
  await pass(2000);
  expect(retained('LISTENING')).toBe('1');
  network.deliver('KINDLE/WARMTH/set', '7', flagged);
  await pass(1000);
  expect(values('WARMTH')).toEqual(obeys ? ['0', '7'] : ['0']);
  expect(lines.some((line) => line.includes('accept_retained'))).toBe(!obeys);
});

test('a broker that denies the subscription is named, and the Kindle does not claim to listen', async () => {
  const prepare = ({ network }) => Object.assign(network, { denies: (filter) => filter.endsWith('/set') });
  const { pass, values, lines } = await fakeWorld({ settings: settingsOf(configOf(false)), prepare });
  await pass(5000);
  expect([values('LISTENING'), values('WARMTH/set')]).toEqual([['0'], []]);
  expect(lines).toEqual([expect.stringContaining('denied the subscription to KINDLE/+/set')]);
});

test.for([
  { acceptRetained: true, ioBroker: {} },
  { acceptRetained: false, ioBroker: { noRetain: true } },
])(
  'on the real ioBroker a command runs once, and a stored one never: %j',
  { tags: ['slow'] },
  async (setup) => {
    const broker = await startIoBroker(setup.ioBroker);
    const rig = await prepareRig({
      broker,
      config: configOf(setup.acceptRetained, ['screen', 'warmth', 'message']),
    });
    const { kindle } = rig;
    const writes = [];
    for (const service of kindle.services)
      service.on('call', (member) => member.startsWith('set') && writes.push(member));
    const listening = (value) => until(() => broker.values()['KINDLE/LISTENING'] === value);
    // ioBroker replays in the order of first use. This topic comes last and is never cleared, so it marks the end.
    const marks = () => rig.lines(/KINDLE\/MARK\/set/).length;
    const replayEnds = async (before) => {
      await until(
        () => marks() >= before + 2,
        () => rig.daemon.stderr,
      );
      await rig.settle();
    };
    for (const [name, value] of Object.entries({ SCREEN_STATE: 0, WARMTH: 3, MESSAGE: 'Old', MARK: 1 }))
      broker.command(`KINDLE/${name}/set`, value);

    await rig.launch();
    await listening(1);
    broker.command('KINDLE/WARMTH/set', 7);
    await replayEnds(0);
    await until(() => broker.values()['KINDLE/WARMTH'] === 7);
    expect([writes, kindle.screenOn]).toEqual([['setcurrentAmberLevelInt'], true]);

    kindle.sleep();
    await listening(0);
    await until(() => broker.log().includes('connection closed: disconnected'));
    broker.command('KINDLE/SCREEN_STATE/set', 0);
    broker.command('KINDLE/WARMTH/set', 9);
    const before = marks();
    kindle.wake();
    await replayEnds(before);
    expect([writes, kindle.screenOn]).toEqual([['setcurrentAmberLevelInt'], true]);
    expect(broker.values()).toMatchObject({
      'KINDLE/SCREEN_STATE/set': Number.NaN,
      'KINDLE/SCREEN_STATE': 1,
    });
  },
);
