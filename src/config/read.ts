// Finds and reads the files that people save for us.
import { messageOf, UsageError } from '../common/errors.js';
import { mayExist, readLimited } from '../common/files.js';

/** What Notepad and TextEdit add to a name, and then hide. Rich text is found only to say what is wrong with it. */
const ADDED_ENDINGS = ['.txt', '.rtf'];
const COMPUTER_PATH = /[\\\p{Control}]|\/[a-z]:\/|\/~\/|^\/(Users|Volumes)\//iu;

/** The file that is read for `path`: itself, or else the one that an editor saved under a longer name. */
export async function pathInUse(path: string): Promise<string> {
  for (const ending of ['', ...ADDED_ENDINGS]) if (await mayExist(path + ending)) return path + ending;
  return path;
}

/** Those of the `paths` whose twin with .txt goes unread, as the twins' paths. */
export async function ignoredTwins(paths: string[]): Promise<string[]> {
  const twins: string[] = [];
  for (const path of paths)
    if ((await mayExist(`${path}.txt`)) && (await mayExist(path))) twins.push(`${path}.txt`);
  return twins;
}

export async function readSaved(what: string, path: string, maxBytes: number): Promise<Buffer> {
  try {
    return await readLimited(path, maxBytes).catch(async () => readLimited(await pathInUse(path), maxBytes));
  } catch (error) {
    const cure =
      process.platform === 'linux' && COMPUTER_PATH.test(path)
        ? 'A Kindle cannot follow a path of your computer. Put the file beside the config, and give its name alone.'
        : 'Check the path.';
    throw new UsageError(`Cannot read the ${what} ${await pathInUse(path)}: ${messageOf(error)}. ${cure}`);
  }
}
