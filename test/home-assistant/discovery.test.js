import { expect, test } from 'vitest';
import { READER_PLUGIN } from '../../src/lipc/catalogue.ts';
import { addDemoBooks, EVENING } from '../../src/simulator/scenes.ts';
import { prepareRig, runOnDevice, startRig } from '../support/daemon.js';
import { until } from '../support/wait.js';
import { ALL_SENSORS, checkDiscovery, checkValues, discovered } from './checker.js';

const RULE = '[[rule]]\nservice = "com.lab126.wifid"\nevent = "cmStateChange"\ntopic = "wi fi/stäte"\n';
/** Of a Kindle on which no book has been opened, with its discovery message. */
const RETAINED_TOPICS = 15;
const RULE_KEY = 'rule_wi-20-fi-2f-st-e4-te';

test('a checker that reads only the retained discovery finds every value valid through an evening', async () => {
  const rig = await startRig({
    config: `mode = "persistent"\n[control]\nallow = ["screen", "frontlight", "warmth", "message"]\n${RULE}`,
  });
  addDemoBooks(rig.kindle);
  rig.kindle.openBook(`${'A very long title '.repeat(30)}.epub`);
  await discovered(rig.seen, [...ALL_SENSORS, 'book_file', 'book_seconds', 'set_frontlight']);

  const [[topic, payload], ...others] = Object.entries(await rig.broker.retained('homeassistant/#'));
  const config = JSON.parse(payload);
  expect(others).toEqual([]);
  checkDiscovery(topic, config);
  const entities = Object.values(config.components);
  const topics = new Set(entities.flatMap((entity) => entity.state_topic ?? entity.image_topic ?? []));
  const checker = await rig.broker.subscribe([...topics]);
  for (const { play, outcome } of EVENING) {
    play(rig);
    if (outcome) await checker.sees(`KINDLE/${outcome[0]}`, outcome[1]);
  }

  const withState = entities.filter(({ state_topic }) => state_topic);
  expect(withState.length).toBeGreaterThan(20);
  for (const { state_topic } of withState) await checker.sees(state_topic);
  checkValues(
    withState.flatMap((entity) => checker.values(entity.state_topic).map((value) => [entity, value])),
  );
  const cover = checker.messages.findLast(({ topic }) => topic === config.components.book_cover.image_topic);
  expect(cover.bytes.subarray(0, 2)).toEqual(Buffer.from([0xff, 0xd8]));
  expect(config.components.book.json_attributes_topic).toBe('KINDLE/BOOK');
  expect(config.components.reading_time).toMatchObject({
    device_class: 'duration',
    state_class: 'total_increasing',
  });
  expect(config.components.connected.off_delay).toBe(900);
  expect(() => checkValues([[config.components.screen_state, 'ON']])).toThrow();
});

test('a rule that is not retained makes each of its messages count', async () => {
  const { seen } = await startRig({ config: `${RULE}retain = false` });
  expect((await discovered(seen, [RULE_KEY])).components[RULE_KEY].force_update).toBe(true);
});

test('the device is named by a hash of its serial, and has only the entities of its model', async () => {
  const serial = 'G000PP1234567890';
  const rig = await startRig({ kindle: { serial, lacks: ['currentAmberLevel'], absent: [READER_PLUGIN] } });
  const keys = ALL_SENSORS.filter((key) => key !== 'warmth' && key !== 'book');
  const { topic, device, origin, components } = await discovered(rig.seen, keys);
  // Entities hang on this id, so it must stay the same in every release.
  expect(topic).toBe('homeassistant/device/kindlefd29b7b43346d63b/config');
  expect(device).toMatchObject({ name: 'Kindle', model: 'Kindle Paperwhite 4', manufacturer: 'Amazon' });
  expect(origin).toEqual({ name: 'kindle-mqtt', sw_version: expect.stringMatching(/^\d+\.\d+/) });
  expect(Object.keys(components).sort()).toEqual(keys.sort());
  expect(JSON.stringify([rig.seen.messages, rig.state(), rig.daemon.stderr, rig.broker.log()])).not.toContain(
    '1234567890',
  );
});

test('any name and prefix give legal topics', async () => {
  const rig = await prepareRig({
    config: `[device]\nname = 'Anna’s "Kindle" #1/+'\nprefix = 'my home/Küche: "$(x)"/'`,
  });
  await rig.launch();
  const { topic, ...config } = await discovered(rig.seen, ALL_SENSORS);
  checkDiscovery(topic, config);
  expect(config.device.name).toBe('Anna’s "Kindle" #1/+');
  expect(rig.seen.last(config.components.screen_state.state_topic)).toBe('1');
  expect(config.components.screen_state.state_topic).toBe('my home/Küche: "$(x)"/SCREEN_STATE');
});

test('a rule that is gone is removed in two steps, also across a restart, and leaves no topic', async () => {
  const rig = await startRig({ config: RULE });
  rig.kindle.joinWifi();
  const { topic } = await discovered(rig.seen, [RULE_KEY]);
  await rig.seen.sees('KINDLE/wi fi/stäte', 'CONNECTED');
  await rig.daemon.stop();
  rig.configure('');
  rig.seen.messages.length = 0;
  await rig.launch();

  const entries = () => rig.seen.values(topic).map((payload) => JSON.parse(payload).components[RULE_KEY]);
  await rig.seen.until(() => entries().length > 1 && !entries().at(-1));
  expect(entries()[0]).toEqual({ platform: 'sensor' });
  expect(await rig.broker.retained('KINDLE/wi fi/#')).toEqual({});
});

test('an entity outlives a restart at which its service is late', async () => {
  const rig = await startRig();
  const { topic } = await discovered(rig.seen, ALL_SENSORS);
  await rig.daemon.stop();
  await rig.kindle.reader.leave();
  rig.seen.messages.length = 0;
  await rig.launch();
  await rig.seen.sees(topic);
  expect(JSON.parse(rig.seen.last(topic)).components.book.state_topic).toBe('KINDLE/BOOK');
  expect(await rig.broker.retained('KINDLE/BOOK')).toEqual({ 'KINDLE/BOOK': '{}' });
});

test.for(['oneshot', 'persistent'])(
  'changed prefixes leave no ghosts and keep the ids (%s)',
  async (mode) => {
    const rig = await startRig({ config: `mode = "${mode}"` });
    const before = await discovered(rig.seen, ALL_SENSORS);
    await rig.reload(`mode = "${mode}"\n[device]\nprefix = "NEW"\n[home_assistant]\nprefix = "ha"`);
    const after = await discovered(rig.seen, ALL_SENSORS, 'ha');
    await until(() => rig.state().retained.every((topic) => /^(NEW|ha)\//.test(topic)));
    await rig.seen.sees('NEW/READING_CHART');
    await rig.settle('NEW');

    const topics = Object.keys(await rig.broker.retained());
    expect(topics.filter((topic) => !/^(NEW|ha)\//.test(topic))).toEqual([]);
    expect(topics).toHaveLength(RETAINED_TOPICS);
    expect(after.components.app).toEqual({ ...before.components.app, state_topic: 'NEW/APP' });
  },
);

test('turning discovery off removes the device', async () => {
  const rig = await startRig();
  const { topic } = await discovered(rig.seen, ALL_SENSORS);
  await rig.reload('[home_assistant]\ndiscovery = false');
  await rig.seen.sees(topic, '');
  expect(await rig.broker.retained('homeassistant/#')).toEqual({});
});

test("two Kindles coexist, and forget clears one's topics only", async () => {
  const first = await startRig();
  await discovered(first.seen, ALL_SENSORS);
  await first.seen.sees('KINDLE/READING_CHART');
  const second = await prepareRig({
    broker: first.broker,
    kindle: { serial: 'B024OTHER' },
    config: '[device]\nprefix = "OTHER"',
  });
  await second.launch();
  await second.seen.sees('OTHER/WARMTH');
  second.kindle.sleep();
  await second.seen.sees('OTHER/SCREEN_STATE', '0');
  await second.daemon.stop();
  const both = await first.broker.retained();
  expect(Object.keys(both).filter((topic) => topic.endsWith('/config'))).toHaveLength(2);
  expect(both['KINDLE/SCREEN_STATE']).toBe('1');

  const args = ['forget', '--config', second.configPath, '--state-dir', second.stateDir];
  expect((await runOnDevice(args, { bus: second.bus })).code).toBe(0);
  const left = await first.broker.retained();
  expect(Object.keys(left)).toHaveLength(RETAINED_TOPICS);
  expect(JSON.stringify(left)).not.toContain('OTHER');
});
