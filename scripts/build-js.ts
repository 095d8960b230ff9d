// Compiles the package into dist/, and the device's one script into dist/device/main.cjs.
import { cpSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { buildIfChanged, run } from './build-tools.js';

const addonBesideScript: Plugin = {
  name: 'addon-beside-script',
  setup: (builder) =>
    builder.onResolve({ filter: /locate-addon\.js$/ }, () => ({
      path: resolve('src/lipc/locate-addon.device.ts'),
    })),
};

await buildIfChanged(
  {
    name: 'JavaScript',
    inputs: ['src', 'scripts/build-js.ts', 'tsconfig.json'],
    output: 'dist/device/main.cjs',
  },
  async () => {
    rmSync('dist', { recursive: true, force: true });
    run('node_modules/.bin/tsc', ['-p', 'tsconfig.build.json']);
    await build({
      entryPoints: ['src/cli/device.ts'],
      outfile: 'dist/device/main.cjs',
      bundle: true,
      platform: 'node',
      target: 'node20.8',
      // import() would start Node's ES module loader, which costs memory.
      supported: { 'dynamic-import': false },
      minify: true,
      lineLimit: 200,
      // The licence travels as a file.
      legalComments: 'none',
      plugins: [addonBesideScript],
    });
    cpSync('node_modules/smol-toml/LICENSE', 'dist/device/licenses/smol-toml.txt');
  },
);
