import { bookIdOf } from '../log-state.js';
import type { ReadingTracker } from '../tracker.js';
import { bookOf } from './followed-book.js';
import type { Library } from './library.js';

/**
 * Tells the log of the recent books whose read state has changed, as by "Mark as read" in the library. No event
 * announces that. Gives false if the database could not be asked.
 */
export async function checkReadMarks(library: Library, tracker: ReadingTracker): Promise<boolean> {
  const { unfinishedPaths, open } = tracker.state;
  const paths = unfinishedPaths.filter((path) => path !== open?.book.path);
  if (paths.length === 0) return true;
  const readStates = await library.readStates(paths);
  let complete = readStates !== undefined;
  for (const [path, readState] of readStates ?? []) {
    const id = bookIdOf(path);
    if (readState === tracker.state.books.find((history) => history.id === id)?.readState) continue;
    const row = await library.byPath(path, true);
    if (row && row !== 'busy') tracker.tell({ type: 'described', book: bookOf(row) });
    else complete = false;
  }
  return complete;
}
