import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, scratch } from '../support/process.js';

const bundled = new Map();

/** Bundles a script with the library's sources into one file that any Node runs. It goes when the test ends. */
export function bundleScript(path) {
  if (!bundled.has(path)) bundled.set(path, compile(path));
  const file = join(scratch(), 'script.cjs');
  writeFileSync(file, bundled.get(path));
  return file;
}

function compile(path) {
  const { outputFiles } = buildSync({
    entryPoints: [join(ROOT, path)],
    write: false,
    bundle: true,
    platform: 'node',
    target: 'node20',
    define: { 'import.meta.url': JSON.stringify(new URL('../../src/common/package.ts', import.meta.url)) },
  });
  return outputFiles[0].contents;
}
