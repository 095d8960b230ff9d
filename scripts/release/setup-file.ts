// The one file that an owner drops into the Kindle's documents: a header that checks the rest, the installer's
// scripts, and the bundle as a tar.gz.
import { createHash } from 'node:crypto';
import { type Bundle, manifestVariables, RUNTIME } from '../../src/deploy/bundle.js';
import { shellAssignments } from '../../src/deploy/shell.js';
import { tarGz } from './archives.js';
import { template } from './template.js';

/** Each of these stands on a line of its own, ahead of the part that it names. */
const SCRIPTS_MARK = '# The scripts follow';
const ARCHIVE_MARK = '# The archive follows';
const SCRIPTS = ['common', 'root', 'service', 'plan', 'install', 'drive-files', 'guided-setup', 'setup-file'];

export interface SetupFile {
  name: string;
  bytes: Buffer;
}

export function setupFile({ manifest, files }: Bundle): SetupFile {
  const releaseFiles = [...files.keys()].filter((path) => !path.startsWith(RUNTIME));
  const scripts = [
    ...SCRIPTS.map((name) => files.get(`service/${name}.sh`)),
    shellAssignments({
      ...manifestVariables(manifest),
      archive_mark: ARCHIVE_MARK,
      release_files: releaseFiles.join(' '),
    }),
    '"$@"', // The first argument names the function to run.
    ARCHIVE_MARK,
  ];
  const checked = Buffer.concat([Buffer.from(`${scripts.join('\n')}\n`), tarGz(files)]);
  const header = template('setup-header.sh', {
    version: manifest.version,
    checksum: createHash('md5').update(checked).digest('hex'),
    scriptsMark: SCRIPTS_MARK,
    archiveMark: ARCHIVE_MARK,
  });
  return {
    name: `${manifest.name}-${manifest.version}.sh`,
    bytes: Buffer.concat([header, Buffer.from(`${SCRIPTS_MARK}\n`), checked]),
  };
}
