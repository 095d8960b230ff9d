import { bookInUri } from '../../kindle/books.js';
import { ANNOTATIONS, APPMGRD } from '../../lipc/catalogue.js';
import type { Bus } from '../../state/source.js';
import type { Library } from './library.js';

/** The path of the book that appmgrd has in front. Older firmware lacks the property. */
export function bookInContext(lipc: Bus): Promise<string | undefined> {
  return lipc.get(APPMGRD, 'activeContext').then(bookInUri, () => undefined);
}

async function bookOfAnnotations(lipc: Bus, library: Library): Promise<string | undefined> {
  const { cdeKey } = JSON.parse(await lipc.get(ANNOTATIONS, 'getCurrentBookMetadata'));
  return typeof cdeKey === 'string' ? (await library.byKey(cdeKey))?.path : undefined;
}

/** For when the reader is in front and no event has named its book. The last resort is the book accessed last. */
export async function findOpenBook(lipc: Bus, library: Library): Promise<string | undefined> {
  return (
    (await bookInContext(lipc)) ??
    (await bookOfAnnotations(lipc, library).catch(() => undefined)) ??
    (await library.latest())?.path
  );
}
