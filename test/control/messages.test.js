import { expect, test } from 'vitest';
import { controlRig } from './rig.js';

function messageRig() {
  const rig = controlRig();
  const alerts = [];
  rig.onWrite.pillowAlert = (json) => alerts.push(JSON.parse(json).clientParams.customStrings[1].replaceStr);
  return { ...rig, alerts, say: (text, ms = 10_000) => rig.send('MESSAGE', text, { ms }) };
}

test("a message is Amazon's alert, or goes to KOReader while that runs", async () => {
  const { say, alerts, koreader, setScreen } = messageRig();
  expect(await say(' <b>Ding</b> ')).toBeUndefined();
  koreader.start();
  await say('<b>Dong</b>');
  setScreen(false);
  await say('Asleep');
  setScreen(true);
  expect([alerts, koreader.messages]).toEqual([['‹b›Ding‹/b›'], ['<b>Dong</b>', 'Asleep']]);
});

test('three may come at once and then one in 10 s, not counting those that are refused', async () => {
  const { say, alerts, pass } = messageRig();
  expect(await say(null, 0)).toBe('it is far too long.');
  expect(await say(' \n\0', 0)).toBe('it is empty.');
  for (const text of ['1', '2', '3']) await say(text, 0);
  await pass(9990);
  expect(await say('4', 11)).toBe('messages are coming too fast.');
  await say('5');
  expect(alerts).toEqual(['1', '2', '3', '5']);
});

test('five alerts are shown at most, until someone touches or wakes the Kindle', async () => {
  const { say, alerts, state, setScreen } = messageRig();
  for (const [round, attend] of [() => state.emit('touched'), () => setScreen(true), () => {}].entries()) {
    for (let count = 0; count < 5; count++) await say('Ding');
    expect(await say('Ding')).toBe('nobody has touched the Kindle since the last 5 messages.');
    expect(alerts.length).toBe(5 * (round + 1));
    attend();
  }
});

test.each([
  [599_999, ['newest']],
  [600_000, []],
])('with the screen off, the newest is shown once at a wake within 10 minutes (%i ms)', async (ms, shown) => {
  const { say, alerts, setScreen } = messageRig();
  setScreen(false);
  await say('older');
  await say('newest', ms);
  expect(alerts).toEqual([]);
  for (const on of [true, false, true]) setScreen(on);
  expect(alerts).toEqual(shown);
});

test('firmware that refuses alerts costs one line in the log', async () => {
  const { say, onWrite, lines } = messageRig();
  onWrite.pillowAlert = new Error('no such property');
  for (const text of ['1', '2']) await say(text);
  expect(lines).toEqual(['warn This firmware does not show messages: no such property']);
});
