// Compiles the package into dist/, and what runs on the Kindle into dist/device/.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { buildIfChanged, run } from './build-tools.js';

const PAGE = 'src/settings-page/browser';

/** The licence file of each package whose code goes to the Kindle. */
const LICENCES: Record<string, string> = {
  'smol-toml': 'node_modules/smol-toml/LICENSE',
  'dns-packet': 'node_modules/dns-packet/LICENSE',
  '@leichtgewicht/ip-codec': 'node_modules/@leichtgewicht/ip-codec/LICENSE',
  // Its package names the licence and the holder, and lacks the text.
  'qrcode-generator': 'scripts/licenses/qrcode-generator.txt',
};

const deviceModules: Plugin = {
  name: 'device-modules',
  setup(builder) {
    builder.onResolve({ filter: /locate-addon\.js$/ }, () => ({
      path: resolve('src/common/locate-addon.device.ts'),
    }));
    builder.onResolve({ filter: /^\.\/settings\.js$/ }, ({ kind }) =>
      kind === 'dynamic-import' ? { path: './settings.cjs', external: true } : undefined,
    );
  },
};

/** One character beyond ASCII makes V8 hold a whole script at two bytes a character. esbuild leaves them in regular expressions. */
function escapeNonAscii(path: string): void {
  const escaped = (letter: string): string => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(path, readFileSync(path, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
}

async function buildDeviceScripts(): Promise<void> {
  const { metafile } = await build({
    entryPoints: { main: 'src/cli/device.ts', settings: 'src/cli/settings.ts' },
    outdir: 'dist/device',
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    target: 'node20.8',
    // import() would start Node's ES module loader, which costs memory.
    supported: { 'dynamic-import': false },
    minify: true,
    lineLimit: 200,
    // The licences are shipped as files.
    legalComments: 'none',
    metafile: true,
    plugins: [deviceModules],
  });
  for (const output of Object.keys(metafile.outputs)) escapeNonAscii(output);
  for (const input of Object.keys(metafile.inputs)) {
    const name = /.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(input)?.[1];
    if (name === undefined) continue;
    const licence = LICENCES[name];
    if (!licence) throw new Error(`${name} goes to the Kindle. Add its licence file to scripts/build-js.ts.`);
    cpSync(licence, `dist/device/licenses/${name.replace(/.*\//, '')}.txt`);
  }
}

/** Makes one file of the settings page's markup, style and script. */
async function buildPage(): Promise<void> {
  const compile = async (entry: string): Promise<string> => {
    const options = { bundle: true, write: false, target: ['safari15', 'chrome90'] } satisfies BuildOptions;
    const { outputFiles } = await build({ ...options, entryPoints: [`${PAGE}/${entry}`] });
    return outputFiles.map(({ text }) => text).join('');
  };
  const [style, script] = await Promise.all([compile('page.css'), compile('page.ts')]);
  const html = readFileSync(`${PAGE}/page.html`, 'utf8')
    .replace('<link rel="stylesheet" href="page.css">', () => `<style>${style}</style>`)
    .replace('<script src="page.ts"></script>', () => `<script>${script}</script>`);
  writeFileSync('dist/device/settings.html', html);
}

await buildIfChanged(
  {
    name: 'JavaScript',
    inputs: ['src', 'scripts/build-js.ts', 'scripts/licenses', 'tsconfig.json'],
    output: 'dist/device/main.cjs',
  },
  async () => {
    rmSync('dist', { recursive: true, force: true });
    run('node_modules/.bin/tsc', ['-p', 'tsconfig.build.json']);
    await buildDeviceScripts();
    await buildPage();
  },
);
