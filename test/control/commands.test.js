import { expect, test } from 'vitest';
import { controlRig, lipcError } from './rig.js';

const TOO_FAST = 'commands are coming too fast.';
const BOOK = { path: '/a.epub' };

test('only an allowed command runs, and the log names the topic of any other', async () => {
  const { send, config, writes, lines } = controlRig();
  config.allow = ['warmth'];
  for (const topic of ['FRONTLIGHT', 'WARMTH/x', 'preventScreenSaver', '__proto__'])
    expect(await send(topic, '1')).toBe('control.allow does not name it.');
  expect(lines[0]).toBe('warn Ignored a command on "K/FRONTLIGHT/set": control.allow does not name it.');
  expect(await send('WARMTH', '1')).toBeUndefined();
  expect(writes).toEqual(['currentAmberLevel=1']);
});

test.each([
  [false, false, false, 'it may be an old one'],
  [false, true, false, 'it is retained'],
  [false, true, true, 'it is retained'],
  [true, true, false, 'set control.accept_retained = true'],
  [true, true, true, undefined],
  [true, false, true, undefined],
])('listening %s, retained %s, accept_retained %s: %s', async (listening, retain, acceptRetained, reason) => {
  const { send, commands, config, writes } = controlRig();
  commands.listening = listening;
  config.acceptRetained = acceptRetained;
  expect(await send('WARMTH', '1', { retain })).toEqual(reason && expect.stringContaining(reason));
  expect(writes.length).toBe(reason ? 0 : 1);
});

test('a number is whole, short and nothing else', async () => {
  const { send, writes } = controlRig();
  const malformed = [
    null,
    '',
    'ON',
    '-1',
    '1e1',
    '0x5',
    '5.5',
    '5.',
    '5.01',
    '5\n',
    ' 5',
    '00005',
    `5.${'0'.repeat(15)}`,
  ];
  for (const payload of malformed)
    expect(await send('FRONTLIGHT', payload), payload).toBe('it is not a whole number.');
  for (const payload of ['0', '12.0', '0024', `5.${'0'.repeat(14)}`]) await send('FRONTLIGHT', payload);
  expect(writes).toEqual([0, 12, 24, 5].map((level) => `flIntensity=${level}`));
});

test("the lights keep to the device's range, and are read back afterwards", async () => {
  const { send, powerd, writes, rereads } = controlRig();
  powerd.flMaxIntensity = 30;
  expect(await send('FRONTLIGHT', '31')).toBe('31 is out of range. Use 0 to 30.');
  expect(await send('WARMTH', '25')).toBe('25 is out of range. Use 0 to 24.');
  await send('FRONTLIGHT', '30');
  await send('WARMTH', '24');
  expect(writes).toEqual(['flIntensity=30', 'currentAmberLevel=24']);
  expect(rereads).toEqual(['FRONTLIGHT', 'WARMTH']);
});

test.each([
  [1, ['currentAmberLevel=7', 'schedAmberLevel=7']],
  [0, ['currentAmberLevel=7']],
  [lipcError(), ['currentAmberLevel=7']],
])("the warmth moves the schedule's level only while the schedule is on (%s)", async (enabled, expected) => {
  const { send, powerd, writes } = controlRig();
  powerd.amberSchedEnable = enabled;
  expect(await send('WARMTH', '7')).toBeUndefined();
  expect(writes).toEqual(expected);
});

test('KOReader is told of a new light only after powerd has taken it', async () => {
  const { send, koreader, onWrite, clock, pass, rereads } = controlRig();
  koreader.start();
  onWrite.flIntensity = () => new Promise((resolve) => clock.after(50, resolve));
  await send('FRONTLIGHT', '12');
  await send('WARMTH', '3');
  expect(koreader.commands).toEqual([]);
  await pass(50);
  expect(koreader.commands).toEqual([{ name: 'reread_frontlight' }, { name: 'reread_warmth' }]);

  onWrite.currentAmberLevel = new Error('powerd refuses.');
  expect(await send('WARMTH', '4')).toBe('powerd refuses.');
  await send('FRONTLIGHT', '1', { ms: 50 });
  expect(rereads).toEqual(['FRONTLIGHT', 'WARMTH', 'FRONTLIGHT']);
});

test.each([
  ['WARMTH', '1'],
  ['PAGE', 'next'],
])('ten %s commands may come at once, and then two a second', async (topic, payload) => {
  const { send, koreader, pass } = controlRig();
  koreader.start(BOOK);
  await pass(60_000);
  for (let count = 0; count < 10; count++) expect(await send(topic, payload)).toBeUndefined();
  expect(await send(topic, payload)).toBe(TOO_FAST);
  await pass(490);
  expect(await send(topic, payload)).toBe(TOO_FAST);
  await pass(11);
  expect([await send(topic, payload), await send(topic, payload)]).toEqual([undefined, TOO_FAST]);
});

test('at most ten commands wait for a powerd that hangs, and page turns do not wait for it', async () => {
  const { send, koreader, onWrite, clock, pass, writes } = controlRig();
  koreader.start(BOOK);
  onWrite.flIntensity = () => new Promise((resolve) => clock.after(60_000, resolve));
  await send('FRONTLIGHT', '1');
  for (let count = 1; count < 10; count++)
    expect(await send('WARMTH', String(count), { ms: 1000 })).toBeUndefined();
  expect(await send('WARMTH', '10')).toBe(TOO_FAST);
  await send('PAGE', 'next');
  expect([writes.length, koreader.commands]).toEqual([1, [{ name: 'next' }]]);
  await pass(60_000);
  await send('WARMTH', '11');
  expect(writes.slice(1)).toEqual(
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 11].map((level) => `currentAmberLevel=${level}`),
  );
});

test('a page command is one of four words or a percent', async () => {
  const { send, koreader } = controlRig();
  koreader.start(BOOK);
  for (const payload of [
    null,
    '',
    'Next',
    'next ',
    '40',
    '%',
    '-1%',
    '100.1%',
    '1e1%',
    '40%%',
    'x40%',
    '4.%',
    'night_mode',
  ])
    expect(await send('PAGE', payload), payload).toBe(
      'it is none of next, previous, next_chapter, previous_chapter, or a percent from 0% to 100%.',
    );
  const words = ['next', 'previous', 'next_chapter', 'previous_chapter'];
  for (const payload of [...words, '0%', '40%', '33.36%', '100%']) await send('PAGE', payload);
  expect(koreader.commands).toEqual([
    ...words.map((name) => ({ name })),
    ...[0, 400, 334, 1000].map((value) => ({ name: 'go_to_permille', value })),
  ]);
});

test('a page command that cannot be obeyed now is logged, and is not kept', async () => {
  const { send, koreader, setScreen, pass } = controlRig();
  expect(await send('PAGE', 'next')).toBe('KOReader is not running.');
  koreader.start();
  expect(await send('PAGE', 'next')).toBe('no book is open in KOReader.');
  koreader.start(BOOK);
  setScreen(false);
  expect(await send('PAGE', 'next')).toBe('the screen is off.');
  setScreen(true);
  koreader.takesCommands = false;
  expect(await send('PAGE', 'next')).toContain('takes no commands. Restart KOReader');
  koreader.takesCommands = true;
  await pass(60_000);
  expect(koreader.commands).toEqual([]);
});

test('night mode is 0 or 1, and needs KOReader but no book', async () => {
  const { send, koreader, writes } = controlRig();
  expect(await send('NIGHT_MODE', '1')).toBe('KOReader is not running.');
  koreader.start();
  expect(await send('NIGHT_MODE', '2')).toBe('2 is out of range. Use 0 to 1.');
  for (const payload of ['1', '0']) expect(await send('NIGHT_MODE', payload)).toBeUndefined();
  expect(koreader.commands).toEqual([1, 0].map((value) => ({ name: 'night_mode', value })));
  expect(writes).toEqual([]);
});

test('a rule with the topic NIGHT_MODE keeps it, and other commands go on working', async () => {
  const { send, koreader, config } = controlRig();
  koreader.start(BOOK);
  config.rules = [{ topic: 'PAGE' }];
  expect(await send('NIGHT_MODE', '1')).toBeUndefined();
  config.rules.push({ topic: 'NIGHT_MODE' });
  expect(await send('NIGHT_MODE', '0')).toContain('a rule has the topic NIGHT_MODE');
  await send('PAGE', 'next');
  expect(koreader.commands).toEqual([{ name: 'night_mode', value: 1 }, { name: 'next' }]);
});
