// Fills prebuilds/kindle/: the addons and the shim, the private libraries and the launcher's helper.
// With --if-possible, a missing cross compiler is not an error.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { compileSqlite, SQLITE_INPUTS } from './build-sqlite.js';
import { buildIfChanged, run } from './build-tools.js';
import {
  crosstoolSources,
  distributionSources,
  type Sources,
  sourceNotice,
} from './release/source-notice.js';

/** Node's needs, and the rest of glibc that a device library may ask for: its own would not fit our libc. */
const PRIVATE_LIBRARIES = [
  'ld-linux-armhf.so.3',
  'libc.so.6',
  'libm.so.6',
  'libdl.so.2',
  'libpthread.so.0',
  'librt.so.1',
  'libresolv.so.2',
  'libutil.so.1',
  'libstdc++.so.6',
  'libgcc_s.so.1',
  'libatomic.so.1',
];
const WORK = 'out/arm';
const OUTPUT = 'prebuilds/kindle';
const TOOLCHAIN_FILE = 'toolchain/kindle.cmake';

interface Toolchain {
  name: string;
  /** The compiler's path up to "gcc". */
  cross: string;
  oldestKernel: string;
  /** Name in the bundle, and the file or folder that it is copied from. */
  licences: Record<string, string>;
  sources(cross: string): Sources;
}

const DEBIAN: Toolchain = {
  name: 'debian',
  cross: 'arm-linux-gnueabihf-',
  oldestKernel: '3.0.35',
  licences: {
    'glibc.txt': '/usr/share/doc/libc6-armhf-cross/copyright',
    'gcc.txt': '/usr/share/doc/libstdc++6-armhf-cross/copyright',
    'LGPL-2.1.txt': '/usr/share/common-licenses/LGPL-2.1',
    'GPL-3.txt': '/usr/share/common-licenses/GPL-3',
  },
  sources: distributionSources,
};

function chooseToolchain(): Toolchain {
  const named = process.env.KINDLE_TOOLCHAIN;
  if (named === DEBIAN.name) return DEBIAN;
  const prefix = resolve(named || join(homedir(), 'x-tools/arm-kindle-linux-gnueabihf'));
  const marker = join(prefix, 'oldest-kernel');
  if (existsSync(marker)) {
    return {
      name: 'crosstool-ng',
      cross: join(prefix, 'bin/arm-kindle-linux-gnueabihf-'),
      oldestKernel: readFileSync(marker, 'utf8').trim(),
      licences: {
        'glibc.txt': join(prefix, 'share/licenses/glibc/LICENSES'),
        'LGPL-2.1.txt': join(prefix, 'share/licenses/glibc/COPYING.LIB'),
        'gcc.txt': join(prefix, 'share/licenses/gcc/COPYING.RUNTIME'),
        'GPL-3.txt': join(prefix, 'share/licenses/gcc/COPYING3'),
        'glibc-patches': 'toolchain/patches/glibc',
        'crosstool-ng.defconfig': 'toolchain/defconfig',
      },
      sources: crosstoolSources,
    };
  }
  if (!named) return DEBIAN;
  console.error(
    `KINDLE_TOOLCHAIN names ${prefix}, which holds no finished toolchain. Run "npm run toolchain".`,
  );
  process.exit(2);
}

function build({ name, cross, oldestKernel, licences, sources }: Toolchain): void {
  for (const folder of [WORK, join(OUTPUT, 'lib'), join(OUTPUT, 'licenses')])
    rmSync(folder, { recursive: true, force: true });
  const cpuFlags = readFileSync(TOOLCHAIN_FILE, 'utf8').match(/(?<=[( ])-m[\w=-]+/g) ?? [];
  compileSqlite('arm', `${cross}gcc`, cpuFlags);
  run(
    'node_modules/.bin/cmake-js',
    [
      ...['build', '--directory', 'native', '--out', WORK, '--arch', 'arm'],
      `--CDCMAKE_TOOLCHAIN_FILE=${resolve(TOOLCHAIN_FILE)}`,
      `--CDKINDLE_CROSS=${cross}`,
    ],
    { CMAKE_BUILD_PARALLEL_LEVEL: '4' },
  );

  mkdirSync(join(OUTPUT, 'lib'), { recursive: true });
  for (const addon of ['lipc.node', 'sqlite.node']) cpSync(join(WORK, 'Release', addon), join(OUTPUT, addon));
  cpSync(join(WORK, 'Release/libcompat.so'), join(OUTPUT, 'lib/libcompat.so'));
  for (const library of PRIVATE_LIBRARIES) {
    const source = run(`${cross}gcc`, [`-print-file-name=${library}`]);
    run(`${cross}strip`, ['--strip-unneeded', '-o', join(OUTPUT, 'lib', library), source]);
  }
  const notices = {
    ...licences,
    'node-addon-api.txt': 'node_modules/node-addon-api/LICENSE.md',
    'sqlite.txt': 'native/sqlite/notice.txt',
  };
  for (const [file, source] of Object.entries(notices)) {
    cpSync(realpathSync(source), join(OUTPUT, 'licenses', file), { recursive: true });
  }
  writeFileSync(join(OUTPUT, 'licenses/SOURCES.txt'), sourceNotice(PRIVATE_LIBRARIES, sources(cross)));
  writeFileSync(join(OUTPUT, 'toolchain.json'), `${JSON.stringify({ toolchain: name, oldestKernel })}\n`);
}

const toolchain = chooseToolchain();
const missing = [`${toolchain.cross}g++`, 'cmake'].filter((tool) => spawnSync(tool, ['--version']).error);
if (missing.length > 0) {
  console.error(
    `No ARM build without ${missing.join(' and ')}: apt-get install g++-arm-linux-gnueabihf cmake`,
  );
  process.exit(process.argv.includes('--if-possible') ? 0 : 1);
}
// Tests need the work folder too, for its stand-in liblipc.
if (!existsSync(join(WORK, 'Release/liblipc.so'))) rmSync(OUTPUT, { recursive: true, force: true });
const libc = statSync(run(`${toolchain.cross}gcc`, ['-print-file-name=libc.so.6']));
await buildIfChanged(
  {
    name: 'ARM addon',
    inputs: [
      'native',
      TOOLCHAIN_FILE,
      'scripts/build-arm.ts',
      'scripts/release/source-notice.ts',
      ...SQLITE_INPUTS,
    ],
    output: join(OUTPUT, 'toolchain.json'),
    settings: `${toolchain.cross} ${libc.mtimeMs}`,
  },
  () => build(toolchain),
);
buildSync({
  entryPoints: ['src/deploy/adapt-libraries.device.ts'],
  outfile: join(OUTPUT, 'adapt-libraries.cjs'),
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
});
