import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, scratch } from '../support/process.js';

/** Bundles a script with the library's sources into one file that any Node runs. It goes when the test ends. */
export function bundleScript(path) {
  const outfile = join(scratch(), 'script.cjs');
  buildSync({
    entryPoints: [join(ROOT, path)],
    outfile,
    bundle: true,
    platform: 'node',
    target: 'node20',
    define: { 'import.meta.url': JSON.stringify(new URL('../../src/common/package.ts', import.meta.url)) },
  });
  return outfile;
}
