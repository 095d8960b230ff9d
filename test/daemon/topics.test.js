import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { POWERD, READER_PLUGIN } from '../../src/lipc/catalogue.ts';
import { prepareRig, startRig } from '../support/daemon.js';
import { sleep, until } from '../support/wait.js';

test('every topic is retained at start', async () => {
  const { seen, broker } = await startRig();
  for (const topic of ['WARMTH', 'BOOK', 'READING_CHART']) await seen.sees(`KINDLE/${topic}`);
  expect(await broker.retained('KINDLE/#')).toEqual({
    'KINDLE/SCREEN_STATE': '1',
    'KINDLE/BATTERY_STATE': '87',
    'KINDLE/CHARGING': '0',
    'KINDLE/CONNECTED': '1',
    'KINDLE/APP': 'com.lab126.booklet.home',
    'KINDLE/READING': '0',
    'KINDLE/READING_TIME': '0',
    'KINDLE/READING_LOG': expect.stringContaining('"streak":0'),
    'KINDLE/READING_CHART': expect.stringMatching(/^<svg/),
    'KINDLE/BOOK': '{}',
    'KINDLE/FRONTLIGHT': '10',
    'KINDLE/WARMTH': '0',
    'KINDLE/WIFI_SIGNAL': '4',
    'KINDLE/LAST_SEEN': expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/),
  });
});

test('a Kindle that is asleep at start says so', async () => {
  const rig = await prepareRig();
  rig.kindle.sleep();
  await rig.launch();
  await rig.seen.sees('KINDLE/READING', '0');
  expect(rig.seen.values('KINDLE/SCREEN_STATE')).toEqual(['0']);
  expect(rig.events()).toEqual([]);
});

test('a book, the screen and the charger give their topics and events', async () => {
  const rig = await startRig();
  const { kindle, seen } = rig;
  kindle.reader.set('allReaderData', 'as it is');
  kindle.openBook('Les Misérables #1 100%.epub');
  await seen.sees('KINDLE/BOOK', 'as it is');
  await seen.sees('KINDLE/BOOK_FILE');
  kindle.sleep('timeout');
  kindle.wake('button');
  kindle.setCharging(true);
  kindle.setCharging(false);
  kindle.goHome();
  await rig.settle();
  await seen.until(() => rig.events().length >= 5);

  expect(seen.values('KINDLE/BOOK_FILE')).toEqual(['Les Misérables #1 100%.epub']);
  expect(seen.values('KINDLE/READING')).toEqual(['0', '1', '0', '1', '0']);
  expect(seen.values('KINDLE/CHARGING')).toEqual(['0', '1', '0']);
  const more = { age_ms: expect.any(Number), run: rig.events()[0].run };
  expect(more.run).toMatch(/^\w+$/);
  expect(rig.events().slice(1, 5)).toEqual([
    { event_type: 'screen_off', reason: 'timeout', seq: 2, ...more },
    { event_type: 'screen_on', reason: 'button', seq: 3, ...more },
    { event_type: 'charging', seq: 4, ...more },
    { event_type: 'not_charging', seq: 5, ...more },
  ]);
  expect(await rig.broker.retained('KINDLE/EVENT')).toEqual({});
});

test.for(['qos = 0', 'qos = 1', 'mode = "persistent"'])(
  'a burst of 1,000 changes arrives whole and in order (%s)',
  async (config) => {
    const rig = await startRig({ config });
    for (let pair = 0; pair < 500; pair++) {
      rig.kindle.sleep();
      rig.kindle.wake();
    }
    await rig.settle();
    expect(rig.seen.values('KINDLE/SCREEN_STATE').join('')).toBe(`1${'01'.repeat(500)}`);
    expect(rig.events().map(({ seq }) => seq)).toEqual(Array.from({ length: 1000 }, (_, index) => index + 1));
    expect(rig.broker.log()).not.toContain('already connected');
    expect(rig.broker.log()).toMatch(/New client connected from \S+ as kindle[\da-f]{16} /);
  },
);

test('an unchanged value is not sent again, and a senseless one not at all', async () => {
  const rig = await startRig();
  for (const level of [87, 87, -1, 101, 'full']) rig.kindle.powerd.send('battLevelChanged', level);
  rig.kindle.powerd.send('exitingScreenSaver');
  rig.kindle.powerd.send('constructor');
  await rig.settle();
  expect(rig.seen.values('KINDLE/BATTERY_STATE')).toEqual(['87', '86']);
  expect(rig.seen.values('KINDLE/SCREEN_STATE')).toEqual(['1']);
});

test('an empty text does not delete its topic', async () => {
  const { kindle, seen, broker } = await startRig();
  kindle.reader.set('allReaderData', '');
  kindle.appmgrd.send('appActivating', 1, '');
  await seen.sees('KINDLE/BOOK', 'None');
  expect(await broker.retained()).toMatchObject({ 'KINDLE/BOOK': 'None', 'KINDLE/APP': 'None' });
});

test('services that are late cost only their own topics, which then fill in', async () => {
  const rig = await prepareRig({ kindle: { absent: [POWERD, READER_PLUGIN] } });
  rig.kindle.sleep();
  await rig.launch();
  for (const topic of ['APP', 'WIFI_SIGNAL', 'CONNECTED']) await rig.seen.sees(`KINDLE/${topic}`);
  expect(rig.seen.values('KINDLE/SCREEN_STATE')).toEqual([]);

  await rig.kindle.powerd.join();
  await rig.seen.sees('KINDLE/SCREEN_STATE', '0');
  // With the screen off nothing polls, so only the bus's own notice can bring this one.
  await rig.kindle.reader.join();
  await rig.seen.sees('KINDLE/BOOK', '{}');
  expect(rig.lines(/powerd is not on the bus/)).toHaveLength(1);
});

test('a service that hangs costs only its own topics, and its slow answer loses to a newer event', async () => {
  const rig = await prepareRig();
  const { kindle, seen } = rig;
  const calls = [];
  kindle.powerd.on('call', (member) => calls.push(member)).hang();
  await rig.launch();
  await seen.sees('KINDLE/APP');
  await until(() => calls.includes('getstateStr'));
  kindle.sleep();
  await seen.sees('KINDLE/SCREEN_STATE', '0');

  kindle.powerd.recover();
  await seen.sees('KINDLE/WARMTH', '0');
  expect(seen.values('KINDLE/SCREEN_STATE')).toEqual(['0']);
});

test('values with no event are read on waking', async () => {
  const { kindle, seen } = await startRig();
  kindle.sleep();
  kindle.powerd.set('flIntensity', 3);
  kindle.wake();
  await seen.sees('KINDLE/FRONTLIGHT', '3');
  expect(seen.values('KINDLE/FRONTLIGHT')).toEqual(['10', '3']);
});

test('rules publish any other event or property', async () => {
  const rule = (text) => `[[rule]]\n${text}\n`;
  const rig = await startRig({
    config:
      rule('service = "com.lab126.wifid"\nevent = "cmStateChange"\ntopic = "WIFI_STATE"') +
      rule('service = "com.lab126.powerd"\nevent = "goingToScreenSaver"\ntopic = "a/b"\nretain = false') +
      rule(
        `service = "org.example.toy"\nevent = "said"\ntopic = "SAID"\npayload = '{"n":{0},"text":{1:json}}'`,
      ) +
      rule('service = "com.lab126.powerd"\nproperty = "battTemperature"\nevery = 1\ntopic = "HEAT"'),
  });
  const { kindle, seen } = rig;
  await seen.sees('KINDLE/HEAT', '73');
  kindle.powerd.set('battTemperature', 75);
  await seen.sees('KINDLE/HEAT', '75');
  (await kindle.addService('org.example.toy')).send('said', 7, 'a "quote" {0} $&');
  kindle.joinWifi();
  for (const step of ['sleep', 'wake', 'sleep']) kindle[step]();
  await rig.settle();

  expect(JSON.parse(seen.last('KINDLE/SAID'))).toEqual({ n: 7, text: 'a "quote" {0} $&' });
  expect(seen.values('KINDLE/WIFI_STATE')).toEqual(['READY', 'PENDING', 'CONNECTED']);
  expect(seen.values('KINDLE/a/b')).toEqual(['4', '4']);
  expect(seen.values('KINDLE/SCREEN_STATE')).toEqual(['1', '0', '1', '0']);
  expect(await rig.broker.retained('KINDLE/a/b')).toEqual({});
});

test('after more events than the addon can queue, the state is read again', { tags: ['slow'] }, async () => {
  const rig = await prepareRig();
  const { kindle } = rig;
  // On a signal, the main thread stands still until a file appears.
  const [preload, release] = ['stall.cjs', 'release'].map((name) => join(rig.folder, name));
  writeFileSync(
    preload,
    `const fs = require('fs');
    process.on('SIGUSR2', () => { fs.writeSync(2, 'stalled'); while (!fs.existsSync(${JSON.stringify(release)})); });`,
  );
  const daemon = await rig.launch([], { preload });
  await rig.seen.sees('KINDLE/WARMTH');
  daemon.child.kill('SIGUSR2');
  await daemon.printed('stalled');
  for (let count = 0; count < 6000; count++) kindle.powerd.send('t1TimerReset');
  kindle.powerd.set('isCharging', 1);
  await kindle.flush();
  await sleep(5000);
  writeFileSync(release, '');

  await rig.seen.sees('KINDLE/CHARGING', '1');
  expect(rig.lines(/came too fast/)).not.toEqual([]);
});
