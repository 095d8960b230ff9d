// Finds and reads the files that owners save from a text editor, which may have changed the file's name.
import { messageOf, UsageError } from '../common/errors.js';
import { mayExist, readLimited } from '../common/files.js';

/**
 * The endings that Notepad and TextEdit add to a file's name and then hide. A rich-text file cannot be used, but
 * finding it allows a clear error.
 */
const ADDED_ENDINGS = ['.txt', '.rtf'];
const COMPUTER_PATH = /[\\\p{Control}]|\/[a-z]:\/|\/~\/|^\/(Users|Volumes)\//iu;

/** The file that is read for `path`: itself, or else the one that an editor saved under a longer name. */
export async function pathInUse(path: string): Promise<string> {
  for (const ending of ['', ...ADDED_ENDINGS]) if (await mayExist(path + ending)) return path + ending;
  return path;
}

/** Gives each PATH.txt that exists beside one of the `paths`. Such a file is not read, which may surprise its owner. */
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
