import { expect, test } from 'vitest';
import { BOOK, pluginRig } from './rig.js';

test('scroll mode and a change of font give the progress of the footer', async () => {
  const { channel, koreader } = await pluginRig({ book: { ...BOOK, pages: 30, scroll: true } });
  expect(channel.read().book).toMatchObject({ page: 1, pages: 30, progress: 3.3 });
  await koreader.turnTo(30);
  expect(channel.read().book).toMatchObject({ page: 30, pages: 30, progress: 100 });
  await koreader.rerender(30, 40);
  expect(channel.read().book).toMatchObject({ page: 30, pages: 40, progress: 75, minutesLeft: 10 });
});

test('only the last page is 100, however long the book is', async () => {
  const { channel } = await pluginRig({ book: { ...BOOK, page: 4999, pages: 5000 } });
  expect(channel.read().book.progress).toBe(99.9);
});

test('hidden fragments are not counted, and a visit to them neither moves nor finishes the book', async () => {
  const { channel, koreader } = await pluginRig({
    book: { ...BOOK, pages: 50, front: 2, notes: 18, page: 17 },
  });
  const halfway = { page: 15, pages: 30, progress: 50, minutesLeft: 15, finished: false };
  await koreader.highlight('in the text');
  await koreader.turnTo(50);
  await koreader.endOfBook();
  await koreader.highlight('in the notes');
  expect(channel.read().book).toMatchObject(halfway);
  const places = channel.read().highlights.map(({ page, pageLabel }) => ({ page, pageLabel }));
  expect(places).toEqual([{ page: 15 }, {}]);

  await koreader.turnTo(32);
  expect(channel.read().book).toMatchObject({ page: 30, pages: 30, progress: 100, finished: false });
  await koreader.endOfBook();
  await koreader.turnTo(40);
  await koreader.close();
  expect(channel.read().closed).toMatchObject({ page: 30, pages: 30, progress: 100, finished: true });
});

test('the end of the notes does not finish a book that then goes back to its beginning', async () => {
  const { channel, koreader } = await pluginRig({ book: { ...BOOK, pages: 48, notes: 18, page: 48 } });
  expect(Object.keys(channel.read().book)).not.toContain('progress');
  await koreader.endOfBook({ goToBeginning: true });
  expect(channel.read().book).toMatchObject({ page: 1, finished: false });
  await koreader.turnTo(30);
  await koreader.endOfBook({ goToBeginning: true });
  expect(channel.read().book.finished).toBe(true);
});

test('reference page numbers are reported while they are on, in highlights too', async () => {
  const { channel, koreader } = await pluginRig({ book: { ...BOOK, page: 2 } });
  await koreader.change({ pageLabels: ['iii', '17'] });
  await koreader.highlight('words');
  const place = { page: 2, pageLabel: '17' };
  expect(channel.read()).toMatchObject({ book: place, highlights: [place] });
  await koreader.change({ pageLabels: false });
  expect(channel.read().book.pageLabel).toBeUndefined();
});

test('the time left is to the nearest minute, and the last chapter ends with the book', async () => {
  const { channel, koreader } = await pluginRig({ book: { ...BOOK, page: 92, secondsPerPage: 40 } });
  expect(channel.read().book).toMatchObject({ minutesLeft: 139, chapterMinutesLeft: 5 });
  await koreader.turnTo(298);
  expect(channel.read().book).toMatchObject({ minutesLeft: 1, chapterMinutesLeft: 1 });
});

test("the page browser's child process reports nothing", async () => {
  const { channel, koreader } = await pluginRig({ book: BOOK });
  await koreader.drawThumbnail(200);
  expect(channel.read().book.page).toBe(1);
});
