// A simulated Kindle with two books, in virtual time.
import { fakeWorld } from '../daemon/fake-world.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const COVER = 'c'.repeat(3000);
export const ONE = {
  file: 'One.azw3',
  title: 'First',
  authors: ['Ann', 'Bo'],
  key: 'B000000001',
  percent: 10,
};
export const TWO = { file: 'Book Two.azw3', title: 'Second', authors: ['Cy'] };

/** KOReader's report of Emma, which has 200 pages. */
export const emmaAt = (page, more) => ({
  ...{ path: '/mnt/us/emma.epub', title: 'Emma', authors: [], page, pages: 200 },
  ...{ progress: page / 2, finished: false, ...more },
});

async function withHelpers(world) {
  const { kindle, pass, retained, events } = world;
  await pass(1000);
  const ofType = (type) => events().filter(({ event_type }) => event_type === type);
  return {
    ...world,
    ofType,
    book: () => ['TITLE', 'AUTHOR', 'PROGRESS', 'COVER'].map((name) => retained(`BOOK_${name}`)),
    bookEvents: () => events().filter(({ event_type }) => event_type.startsWith('book')),
    finishedTitles: () => ofType('book_finished').map(({ title }) => title),
    json: (topic) => JSON.parse(retained(topic)),
    startAgain: async (changes) => withHelpers(await world.startAgain(changes)),
    /** Turns a page in Amazon's reader every minute, and ends at `place`. */
    async read(ms, ...place) {
      for (let left = ms; left > 0; left -= MINUTE) {
        kindle.powerd.send('t1TimerReset');
        await pass(Math.min(left, MINUTE));
      }
      if (place.length > 0) kindle.readTo(...place);
    },
    /** Opens a book in Amazon's reader, reads, and leaves it at `place`. */
    async sitting(file, ms, ...place) {
      kindle.openBook(file);
      await this.read(ms, ...place);
      kindle.goHome();
      await pass(10_000);
    },
  };
}

export async function libraryWorld({ prepare, ...options } = {}) {
  const world = await fakeWorld({
    ...options,
    async prepare(early) {
      early.kindle.addBook({ ...ONE, cover: Buffer.from(COVER) });
      early.kindle.addBook(TWO);
      await prepare?.(early);
    },
  });
  return withHelpers(world);
}
