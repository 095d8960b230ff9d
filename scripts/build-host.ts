// Builds the addons and the stand-in liblipc for this computer into prebuilds/.
// With --sanitize, builds the LIPC parts for AddressSanitizer into out/sanitize/ instead.
import { cpSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileSqlite, SQLITE_INPUTS } from './build-sqlite.js';
import { buildIfChanged, nodeGypEnv, run } from './build-tools.js';

const inputs = ['native', 'binding.gyp'];

if (process.platform !== 'linux') {
  console.error('The host addon builds on Linux only. The commands that use SSH work without it.');
} else if (process.argv.includes('--sanitize')) {
  const folder = 'out/sanitize';
  const output = join(folder, 'build/Release/lipc.node');
  await buildIfChanged({ name: 'sanitized addon', inputs, output }, () => {
    // node-gyp always builds beside binding.gyp, so it gets a copy.
    rmSync(folder, { recursive: true, force: true });
    for (const input of inputs) cpSync(input, join(folder, input), { recursive: true });
    run('node_modules/.bin/node-gyp', ['rebuild', '--directory', folder, '--', '-Dsanitize=1'], nodeGypEnv());
  });
} else {
  const output = `prebuilds/linux-${process.arch}/sqlite.node`;
  await buildIfChanged({ name: 'host addon', inputs: [...inputs, ...SQLITE_INPUTS], output }, () => {
    compileSqlite('host', 'gcc');
    const args = ['--napi', '--strip', '--target', `node@${process.versions.node}`];
    run('node_modules/.bin/prebuildify', args, nodeGypEnv());
    // prebuildify and node-gyp-build know of one addon, the first by name, which is the LIPC one.
    for (const addon of ['shm.node', 'sqlite.node']) {
      run('strip', [join('build/Release', addon)]);
      renameSync(join('build/Release', addon), join(dirname(output), addon));
    }
  });
}
