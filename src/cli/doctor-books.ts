// Checks which sources of book data this Kindle has. The findings never name a book.
import { Log } from '../common/log.js';
import { deviceRoot } from '../daemon/world.js';
import { ANNOTATIONS, APPMGRD, READER_PLUGIN } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';
import { BookDatabase, BookDatabaseError } from '../reading/amazon/book-database.js';
import { BOOK_DATABASE } from '../reading/amazon/library.js';
import { KoreaderChannel } from '../reading/koreader/channel.js';
import type { Report } from './report.js';

const PROPERTIES = [
  [APPMGRD, 'activeContext'],
  [ANNOTATIONS, 'getCurrentBookMetadata'],
  [READER_PLUGIN, 'allReaderData'],
] as const;

function koreaderLine(): ['ok' | 'warn', string] {
  const { koreader, plugin, heard } = new KoreaderChannel(deviceRoot(), new Log()).survey();
  if (heard) return ['ok', 'its plugin has been heard from'];
  if (!koreader) return ['ok', 'not installed'];
  if (!plugin) return ['warn', 'its plugin is missing. Use Start to put it in place, then restart KOReader.'];
  return ['warn', 'its plugin has not been heard from since the Kindle started. Start or restart KOReader.'];
}

export async function checkBookSources(report: Report, lipc: Lipc | undefined): Promise<void> {
  const lookUp = new BookDatabase(deviceRoot() + BOOK_DATABASE).latest().catch((error: unknown) => {
    if (!(error instanceof BookDatabaseError && error.code === 'busy')) throw error;
  });
  await report.check('books', lookUp, () => 'the book database is there', 'warn');
  if (lipc) {
    const answers = await Promise.allSettled(
      PROPERTIES.map(([service, name]) => lipc.getString(service, name)),
    );
    const list = PROPERTIES.map(
      ([, name], index) => `${name} ${answers[index]?.status === 'fulfilled' ? 'yes' : 'no'}`,
    );
    report.add('ok', 'reader', list.join(', '));
  }
  const [mark, text] = koreaderLine();
  report.add(mark, 'KOReader', text);
}
