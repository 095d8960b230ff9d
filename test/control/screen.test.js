import { expect, test } from 'vitest';
import { LipcCode } from '../../src/lipc/errors.ts';
import { controlRig, lipcError } from './rig.js';

const JUST_WOKEN = 'someone woke the Kindle less than 10 s ago.';
const PRESS = 'powerButton=1';

function screenRig() {
  const rig = controlRig();
  return { ...rig, command: (payload, ms = 300) => rig.send('SCREEN_STATE', payload, { ms }) };
}

test.each([
  [false, [PRESS, 'wakeUp=1', PRESS]],
  [true, [PRESS, 'wakeUp=1', PRESS, PRESS]],
])(
  'a repeated command changes nothing, though the button toggles (no wakeUp: %s)',
  async (lacks, expected) => {
    const { receive, pass, onWrite, writes, lines, powerd, command } = screenRig();
    if (lacks) onWrite.wakeUp = lipcError();
    for (const payload of ['1', '0', '0', '0', '1', '1', '0']) receive('SCREEN_STATE', payload);
    await pass(1000);
    expect([writes, lines, powerd.state]).toEqual([expected, [], 'screenSaver']);
    expect(await command('2')).toBe('2 is out of range. Use 0 to 1.');
  },
);

test('the button is not pressed when wakeUp fails for another reason, or in an unknown state', async () => {
  const { command, setScreen, onWrite, powerd, writes } = screenRig();
  setScreen(false);
  onWrite.wakeUp = lipcError(LipcCode.TimedOut);
  expect(await command('1')).toBe(onWrite.wakeUp.message);
  powerd.state = '';
  for (const payload of ['0', '1'])
    expect(await command(payload)).toBe('powerd is in a state that we do not know.');
  expect(writes).toEqual(['wakeUp=1']);
});

test.each(['0', '1'])('a screen that does not follow %s is logged after 5 s', async (payload) => {
  const { command, setScreen, onWrite, pass, lines } = screenRig();
  if (payload === '1') setScreen(false);
  onWrite.powerButton = onWrite.wakeUp = undefined;
  expect(await command(payload, 4999)).toBeUndefined();
  await pass(1);
  expect(lines).toEqual([expect.stringContaining('the screen did not follow.')]);
});

test("a sleep command is ignored for 10 s after each of a person's wakes, and is not kept", async () => {
  const { command, setScreen, pass, writes } = screenRig();
  setScreen(false);
  for (const presses of [[], [PRESS]]) {
    setScreen(true);
    expect(await command('1', 0)).toBeUndefined();
    expect(await command('0', 9999)).toBe(JUST_WOKEN);
    expect(await command('0', 0)).toBe(JUST_WOKEN);
    await pass(1);
    expect(writes).toEqual(presses);
    expect(await command('0')).toBeUndefined();
  }
  expect(writes).toEqual([PRESS, PRESS]);
});

test.each([
  ['before the wake', 500, 1000],
  ['right after the wake, and ran late', 0, 20_000],
])('so is one that waited behind a slow command, and came %s', async (_, wakeAfter, slowMs) => {
  const { receive, setScreen, onWrite, clock, pass, writes, lines } = screenRig();
  onWrite.flIntensity = () => new Promise((resolve) => clock.after(slowMs, resolve));
  setScreen(false);
  if (wakeAfter) clock.after(wakeAfter, () => setScreen(true));
  else setScreen(true);
  receive('FRONTLIGHT', '1');
  receive('SCREEN_STATE', '0');
  await pass(30_000);
  expect([writes, lines]).toEqual([['flIntensity=1'], [expect.stringContaining(JUST_WOKEN)]]);
});

test('so is one that overtakes the announcement of the wake, unless a command caused that wake', async () => {
  const { command, setScreen, powerd, onWrite, writes } = screenRig();
  setScreen(false);
  powerd.state = 'active';
  expect(await command('0')).toBe(JUST_WOKEN);
  setScreen(false);
  onWrite.wakeUp = () => Object.assign(powerd, { state: 'active' });
  await command('1');
  expect([await command('0'), writes]).toEqual([undefined, ['wakeUp=1', PRESS]]);
});

test.each([
  ['worked', () => {}, 300],
  ['failed', (onWrite) => Object.assign(onWrite, { wakeUp: lipcError(LipcCode.TimedOut) }), 0],
  ['had no effect', (onWrite) => Object.assign(onWrite, { wakeUp: undefined }), 5000],
])("a person's wake is protected right after a wake command that %s", async (_, prepare, ms) => {
  const { command, setScreen, onWrite } = screenRig();
  prepare(onWrite);
  setScreen(false);
  await command('1', ms);
  setScreen(false);
  setScreen(true);
  expect(await command('0')).toBe(JUST_WOKEN);
});
