import { execFileSync } from 'node:child_process';
import { readdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startKoreader } from '../support/koreader.js';
import { BOOK, channelRig, pluginRig } from './rig.js';

async function startReading(input) {
  const rig = await pluginRig({ book: BOOK, input });
  return { ...rig, message: join(rig.folder, 'message') };
}

test.each(['TapClose', 'AnyKeyPressed'])(
  'a message shows at once, and ignores %s for two seconds',
  async (event) => {
    const { channel, koreader } = await startReading();
    channel.show('Ding');
    await koreader.readDevices();
    expect(koreader).toMatchObject({ onScreen: ['Ding'], timers: 0 });
    await koreader.wait(1.9);
    await koreader.tap(event);
    expect(koreader.onScreen).toEqual(['Ding']);
    await koreader.wait(0.2);
    await koreader.tap(event);
    expect(koreader).toMatchObject({ onScreen: [], logged: [] });
  },
);

test('without commands, it shows once, at the next turn, scroll, opening or close, in place of the last', async () => {
  const { channel, koreader } = await startReading('no fdopen');
  const steps = [
    () => koreader.turnTo(2),
    () => koreader.open({ ...BOOK, scroll: true }),
    () => koreader.turnTo(1),
    () => koreader.dismiss().then(koreader.close),
  ];
  for (const [index, step] of steps.entries()) {
    channel.show('overtaken');
    channel.show(`Ding ${index}`);
    await step();
    expect(koreader).toMatchObject({ onScreen: [`Ding ${index}`], timers: 0, logged: [] });
  }
  await koreader.open(BOOK);
  expect(koreader.messages).toHaveLength(steps.length);
});

test('any input shows it once the finger has lifted, and sets no timer while none waits', async () => {
  const { channel, koreader } = await startReading();
  await koreader.close();
  await koreader.input();
  expect(koreader.timers).toBe(0);
  channel.show('Ding');
  await koreader.input();
  await koreader.input();
  expect(koreader).toMatchObject({ messages: [], timers: 1 });
  await koreader.wait(1);
  expect(koreader).toMatchObject({ messages: ['Ding'], timers: 0 });
});

test('it waits while the screensaver is up', async () => {
  const { channel, koreader } = await startReading();
  channel.show('Ding');
  await koreader.suspend();
  await koreader.readDevices();
  await koreader.wait(5);
  expect(koreader).toMatchObject({ messages: [], timers: 0 });
  await koreader.resume();
  expect(koreader.messages).toEqual(['Ding']);
});

test('text stays text, without markup, and within its limit', async () => {
  const { channel, koreader, message } = await startReading();
  const code = '"]] os.exit(3) --\n%s %1 \\ <b>{0}</b> Tür 🔔';
  for (const text of [code, '\ufff1\ufff2bold\ufff3\0!', '€'.repeat(5000), '']) {
    channel.show(text);
    await koreader.turnTo(2);
  }
  writeFileSync(message, '€'.repeat(5000));
  await koreader.turnTo(2);
  expect(koreader.messages).toEqual([code, '  bold  !', '€'.repeat(682), '€'.repeat(682)]);
});

test('a message from before KOReader started, or ten minutes from the clock, is dropped', async () => {
  const { root, channel, folder } = channelRig();
  channel.show('early');
  const koreader = await startKoreader(root);
  await koreader.open(BOOK);
  for (const minutes of [11, -11, 8]) {
    channel.show(`${minutes} minutes old`);
    const time = new Date(Date.now() - minutes * 60_000);
    utimesSync(join(folder, 'message'), time, time);
    await koreader.turnTo(2);
    expect(readdirSync(folder)).toEqual(['commands', 'koreader.json']);
  }
  expect(koreader.messages).toEqual(['8 minutes old']);
});

test('a FIFO or a link in its place is not read', async () => {
  const { koreader, message, file } = await startReading();
  execFileSync('mkfifo', [message]);
  await koreader.turnTo(2);
  symlinkSync(file, message);
  await koreader.turnTo(3);
  expect(koreader).toMatchObject({ messages: [], timers: 0, logged: [] });
});
