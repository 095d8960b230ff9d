// Builds the LIPC addon for ARM and AddressSanitizer into out/arm-sanitize/, so that tests can run it on
// Amazon's library. It always uses Debian's cross compiler, since ours has no sanitizer.
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { buildIfChanged, run } from './build-tools.js';

const WORK = 'out/arm-sanitize';
const TOOLCHAIN_FILE = 'toolchain/kindle.cmake';

await buildIfChanged(
  { name: 'sanitized ARM addon', inputs: ['native', TOOLCHAIN_FILE], output: `${WORK}/Release/lipc.node` },
  () => {
    rmSync(WORK, { recursive: true, force: true });
    run('node_modules/.bin/cmake-js', [
      ...['build', '--directory', 'native', '--out', WORK, '--arch', 'arm', '--target', 'addon'],
      `--CDCMAKE_TOOLCHAIN_FILE=${resolve(TOOLCHAIN_FILE)}`,
      '--CDCMAKE_CXX_FLAGS_RELEASE=-fsanitize=address',
    ]);
  },
);
