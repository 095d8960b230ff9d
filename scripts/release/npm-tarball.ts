// The files of the npm tarball. "npm pack" would let the umask into their modes, and keep scripts that need a checkout.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import type { Files } from '../../src/deploy/bundle.js';
import { inFolder, tarGz } from './archives.js';

/** Packs the built checkout in the current folder. */
export function npmTarball(): Buffer {
  const {
    scripts: _scripts,
    devDependencies: _tools,
    ...description
  } = JSON.parse(readFileSync('package.json', 'utf8'));
  const paths: string[] = ['README.md', 'LICENSE', ...description.files]
    .flatMap((path) =>
      statSync(path).isFile()
        ? path
        : readdirSync(path, { recursive: true }).map((name) => `${path}/${name}`),
    )
    .filter((path) => statSync(path).isFile())
    .sort();
  const files: Files = new Map([
    ['package.json', Buffer.from(`${JSON.stringify(description, null, 2)}\n`)],
    ...paths.map((path): [string, Buffer] => [path, readFileSync(path)]),
  ]);
  const commands = Object.values(description.bin).map((path) => `package/${path}`);
  return tarGz(inFolder('package', files), (path) => (commands.includes(path) ? 0o755 : 0o644));
}
