import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { PACKAGE_ROOT } from '../../src/common/package.js';

/** Bundles the device's script of an earlier commit from the git history, into `folder`. It runs on today's addons. */
export function releasedScript(commit, folder) {
  mkdirSync(folder, { recursive: true });
  const input = execFileSync('git', ['archive', commit, 'src', 'package.json'], {
    cwd: PACKAGE_ROOT,
    maxBuffer: 1 << 26,
  });
  execFileSync('tar', ['-x', '-C', folder], { input });
  copyFileSync(join(folder, 'src/lipc/locate-addon.device.ts'), join(folder, 'src/lipc/locate-addon.ts'));
  const outfile = join(folder, 'main.cjs');
  buildSync({
    entryPoints: [join(folder, 'src/cli/device.ts')],
    nodePaths: [join(PACKAGE_ROOT, 'node_modules')],
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    target: 'node20.8',
    supported: { 'dynamic-import': false },
  });
  return outfile;
}
