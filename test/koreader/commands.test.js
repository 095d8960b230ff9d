import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeCommand } from '../../src/reading/koreader/command.ts';
import { startKoreader } from '../support/koreader.js';
import { BOOK, channelRig, pluginRig } from './rig.js';

test.each([undefined, 'before 2024.11'])(
  'pages are turned, and that counts as input (KOReader %s)',
  async (input) => {
    const { channel, koreader, command, folder } = await pluginRig({ book: BOOK, input });
    const steps = [
      [2, 'next'],
      [5, 'next_chapter'],
      [120, 'go_to_permille', 400],
      [100, 'previous_chapter'],
      [99, 'previous'],
      [300, 'go_to_permille', 1000],
    ];
    for (const [page, name, value] of steps) {
      expect(await command(name, value)).toBe(true);
      expect(channel.read().book.page, name).toBe(page);
    }
    expect(koreader).toMatchObject({ inputEvents: steps.length, timers: 0, logged: [] });

    rmSync(folder, { recursive: true });
    await koreader.turnTo(1);
    channel.send({ name: 'next' });
    await command('next');
    expect(channel.read().book.page).toBe(3);
  },
);

test('a page command is dropped in the file browser, in the screensaver, and once it is old', async () => {
  const { channel, koreader, command, folder } = await pluginRig();
  await command('next');
  await koreader.open(BOOK);
  await koreader.suspend();
  await command('next');
  await koreader.resume();
  for (const name of ['next', 'night_mode'])
    writeFileSync(join(folder, 'commands'), encodeCommand({ name, value: 1 }, new Date(Date.now() - 5000)));
  await command('a command of a later release');
  expect(channel.read()).toMatchObject({ book: { page: 1 }, nightMode: false });
  expect(koreader).toMatchObject({ timers: 0, logged: [] });
});

test('night mode is set in the file browser and in a book, and reported whoever changes it', async () => {
  const { channel, koreader, command } = await pluginRig();
  for (const _ of [1, 2]) await command('night_mode', 1);
  expect(channel.read().nightMode).toBe(true);
  await koreader.open(BOOK);
  await command('night_mode', 0);
  expect(channel.read().nightMode).toBe(false);
  await koreader.toggleNightMode();
  expect(channel.read().nightMode).toBe(true);
});

test('a light that the daemon has set outlasts a sleep, once KOReader has read it again', async () => {
  const { koreader, command } = await pluginRig({ book: BOOK });
  const afterWake = async (level, ...commands) => {
    await koreader.setLight(level, 6);
    for (const name of commands) await command(name);
    await koreader.suspend();
    await koreader.resume();
    return [koreader.light, koreader.warmth];
  };
  expect(await afterWake(12)).toEqual([0, 0]);
  expect(await afterWake(12, 'reread_frontlight')).toEqual([12, 0]);
  expect(await afterWake(0, 'reread_frontlight', 'reread_warmth')).toEqual([0, 25]);
});

test.each(['no fdopen', 'no free slot'])(
  'with %s, commands are refused and the rest works',
  async (input) => {
    const { channel, koreader, command } = await pluginRig({ book: BOOK, input });
    expect(await command('next')).toBe(false);
    channel.show('Ding');
    await koreader.turnTo(7);
    expect([channel.read().book.page, koreader.onScreen]).toEqual([7, ['Ding']]);
    expect(koreader.logged.length).toBe(input === 'no fdopen' ? 0 : 1);
  },
);

test('no command is kept for a later KOReader', async () => {
  const { root, channel } = channelRig();
  expect(channel.send({ name: 'next' })).toBe(false);
  const first = await startKoreader(root);
  expect(channel.send({ name: 'next' })).toBe(true);
  await first.kill();
  expect(channel.send({ name: 'next' })).toBe(false);
  const second = await startKoreader(root);
  await second.open(BOOK);
  await second.readDevices();
  expect(channel.read().book.page).toBe(1);
});

test('a command is written to nothing but a FIFO, and a full FIFO does not block', async () => {
  const { channel, folder } = await pluginRig();
  let taken = 0;
  while (taken < 100_000 && channel.send({ name: 'next' })) taken++;
  expect(taken).toBeLessThan(100_000);

  const [path, other] = [join(folder, 'commands'), join(folder, 'other')];
  for (const spoil of [() => writeFileSync(path, ''), () => symlinkSync(other, path)]) {
    writeFileSync(other, '');
    rmSync(path);
    spoil();
    expect([channel.send({ name: 'next' }), readFileSync(path, 'utf8')]).toEqual([false, '']);
  }
});
