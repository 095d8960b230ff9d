import { expect, test } from 'vitest';
import { BOOK, pluginRig } from './rig.js';

const markedIn = (channel) => channel.read().marked?.map(({ number, path }) => `${number} ${path}`);

test('an edited title is reported at once', async () => {
  const { channel, koreader } = await pluginRig({ book: BOOK });
  await koreader.editTitle('The Sand Road');
  expect(channel.read().book.title).toBe('The Sand Road');
});

test('"Add note" is one highlight if it is saved, and none if it is cancelled', async () => {
  const { channel, koreader } = await pluginRig({ book: BOOK });
  const reported = () => channel.read().highlights.map(({ text, note }) => [text, note]);
  await koreader.beginNote('cancelled');
  await koreader.input();
  await koreader.cancelNote();
  await koreader.beginNote('with a note');
  expect(reported()).toEqual([]);
  await koreader.saveNote('so true');
  await koreader.beginNote('left blank');
  await koreader.saveNote();
  expect(reported()).toEqual([
    ['with a note', 'so true'],
    ['left blank', undefined],
  ]);
  await koreader.beginNote('open at the exit');
  await koreader.close();
  expect(reported().at(-1)).toEqual(['open at the exit', undefined]);
  expect(koreader).toMatchObject({ logged: [], timers: 0 });
});

test('the open book is marked at each change of its status to Finished, and at no other time', async () => {
  const { channel, koreader } = await pluginRig({ book: BOOK });
  await koreader.setStatus('abandoned');
  expect(channel.read().marked).toBeUndefined();
  await koreader.setStatus('complete');
  const { file: path, pages, chapters, ...metadata } = BOOK;
  expect(channel.read().marked).toEqual([{ number: 1, path, ...metadata }]);
  await koreader.beginReload();
  for (const _ of [1, 2]) await koreader.open(BOOK);
  await koreader.setStatus('complete');
  await koreader.setStatus('reading', path);
  expect(markedIn(channel)).toEqual([`1 ${path}`]);
  await koreader.setStatus('complete', path);
  await koreader.close();
  expect(markedIn(channel)).toEqual([`1 ${path}`, `2 ${path}`]);
});

test.each([false, true])('so is a book in the file browser (as one of several: %s)', async (several) => {
  const { channel, koreader } = await pluginRig({ book: BOOK });
  await koreader.close();
  for (const file of [BOOK.file, BOOK.file, '/photo.jpeg', '/never-opened.pdf'])
    await koreader.setStatus('complete', file, several);
  await koreader.setStatus('abandoned', '/other.epub', several);
  await koreader.open(BOOK);
  await koreader.input();
  expect(markedIn(channel)).toEqual([`1 ${BOOK.file}`, '2 /never-opened.pdf']);
  expect(channel.read().marked[0].title).toBe(BOOK.title);
  expect(koreader.logged).toEqual([]);
});

test('page turns count as inputs, touches once in 15 s, and power events never', async () => {
  const { channel, koreader, command } = await pluginRig({ book: BOOK });
  const rises = async (action) => {
    const before = channel.read().inputs;
    await action();
    expect(koreader.timers).toBe(0);
    return channel.read().inputs > before;
  };
  for (const action of ['plugIn', 'suspend', 'input', 'resume'])
    expect(await rises(koreader[action]), action).toBe(false);
  expect(await rises(() => command('reread_warmth'))).toBe(false);
  expect(await rises(koreader.input)).toBe(true);
  expect(await rises(() => command('next'))).toBe(true);
  expect(await rises(() => koreader.turnTo(9))).toBe(true);
  await koreader.wait(14);
  expect(await rises(koreader.input)).toBe(false);
  await koreader.wait(1);
  expect(await rises(() => koreader.suspend().then(koreader.resume))).toBe(false);
  expect(await rises(koreader.input)).toBe(true);
});
