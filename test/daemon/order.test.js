// What a subscriber knows at the moment that it hears of a book.
import { expect, test } from 'vitest';
import { startEmbeddedBroker } from '../../src/simulator/servers.ts';
import { prepareRig } from '../support/daemon.js';
import { startMosquitto, subscribe } from '../support/mosquitto.js';
import { pickyBroker } from '../support/picky-broker.js';
import { fakeWorld } from './fake-world.js';

const BOOKS = ['One', 'Two'].map((title) => ({ file: `${title}.epub`, title, authors: [`By ${title}`] }));

/** For each message that an automation may start from, the title and the author that had arrived before it. */
function knownAtTriggers(messages) {
  const last = new Map();
  const known = {};
  for (const { topic, payload } of messages) {
    last.set(topic, payload);
    const book = `${last.get('KINDLE/BOOK_TITLE')}, ${last.get('KINDLE/BOOK_AUTHOR')}`;
    if (topic === 'KINDLE/READING' && payload === '1') known.reading ??= book;
    if (topic.endsWith('/reading') && payload !== '{}') known.activation ??= book;
    if (topic === 'KINDLE/EVENT' && /"book_opened".*"Two"/.test(payload)) known.opened ??= book;
  }
  return known;
}
const SECOND_BOOK = { reading: 'Two, By Two', activation: 'Two, By Two', opened: 'Two, By Two' };

test.for([
  ['no outage', {}],
  ['an outage', { mode: 'refused' }],
  ['a link that is cut after 150 bytes', { mode: 'cut', tearAfter: 150 }],
])("the second book's topics arrive first, after %s", async ([, flaw]) => {
  const { kindle, network, pass } = await fakeWorld();
  for (const book of BOOKS) kindle.addBook(book);
  kindle.openBook('One.epub');
  await pass(10_000);
  kindle.goHome();
  await pass(10_000);
  network.received.length = 0;
  Object.assign(network, flaw);
  kindle.openBook('Two.epub');
  await pass(3000);
  network.mode = 'up';
  await pass(60_000);
  expect(knownAtTriggers(network.received)).toEqual(SECOND_BOOK);
});

async function startAedes() {
  const url = await startEmbeddedBroker();
  return { port: Number(new URL(url).port), subscribe: (filter) => subscribe(url, filter) };
}

test.for([
  ['oneshot', 'qos = 0'],
  ['with QoS 1', 'qos = 1'],
  ['persistent', 'mode = "persistent"'],
])('aedes passes on the book first, and drops no screen change: %s', async ([, config]) => {
  const rig = await prepareRig({ broker: await startAedes(), config });
  const { kindle, seen } = rig;
  for (const book of BOOKS) kindle.addBook(book);
  kindle.openBook('One.epub');
  await rig.launch();
  await seen.sees('KINDLE/READING', '1');
  kindle.goHome();
  await seen.sees('KINDLE/READING', '0');
  seen.messages.length = 0;
  kindle.openBook('Two.epub');
  await seen.until(() => Object.keys(knownAtTriggers(seen.messages)).length === 3);
  expect(knownAtTriggers(seen.messages)).toEqual(SECOND_BOOK);

  for (const step of ['sleep', 'wake', 'sleep', 'wake']) kindle[step]();
  await rig.settle();
  expect(seen.values('KINDLE/SCREEN_STATE').join('')).toBe('0101');
});

test('behind a broker that hangs up at BOOK and at the commands, the rest gets through', {
  tags: ['slow'],
}, async () => {
  const refuses = ({ topic, subscriptions }) =>
    topic === 'KINDLE/BOOK' || subscriptions?.[0].topic === 'KINDLE/+/set';
  const broker = await pickyBroker(await startMosquitto(), refuses);
  const rig = await prepareRig({ broker, config: 'mode = "persistent"\n[control]\nallow = ["screen"]' });
  const daemon = await rig.launch();
  for (const what of ['KINDLE/BOOK.', 'the subscription to KINDLE/+/set.'])
    await daemon.printed(`each time at ${what}`);
  rig.kindle.sleep();
  await rig.seen.sees('KINDLE/SCREEN_STATE', '0');
  await rig.seen.sees('KINDLE/EVENT');
  await rig.settle();
  expect(rig.seen.values('KINDLE/LISTENING')).not.toContain('1');
});
