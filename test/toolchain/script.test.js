// scripts/toolchain.sh with a stub in place of crosstool-ng: nothing is fetched or compiled.
import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run, scratch } from '../support/process.js';

const TOOLS = 'bash cat cmp cp diff dirname find grep ls mkdir realpath rm touch'.split(' ');
const NOBODY = { uid: 65534, gid: 65534 };
/** Takes every setting but DROP, saves one step, and ends a build with BUILD_STATUS. */
const CT_NG = `#!/bin/sh
echo "$*" >>"$HOME/calls"
[ "$1" = defconfig ] && exec grep -vx "\${DROP:-none}" defconfig >.config
mkdir -p .build/arm-kindle-linux-gnueabihf/state/libc_main
exit "\${BUILD_STATUS:-0}"
`;

/** A home with a copy of the script and its configuration, and a PATH with no real ct-ng or apt-get. */
async function prepare({ ctNg = true } = {}) {
  const home = scratch();
  chmodSync(home, 0o777);
  const at = (path) => join(home, path);
  const put = (path, text) => {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(at(path), text, { mode: 0o755 });
  };
  for (const path of ['scripts/toolchain.sh', 'toolchain'])
    cpSync(join(ROOT, path), at(path), { recursive: true });
  put('bin/apt-get', '#!/bin/sh\n');
  if (ctNg) put('bin/ct-ng', CT_NG);
  const { stdout } = await run('sh', ['-c', 'for tool; do command -v "$tool"; done', 'sh', ...TOOLS]);
  for (const [index, path] of stdout.trim().split('\n').entries())
    symlinkSync(path, at(`bin/${TOOLS[index]}`));

  const base = { HOME: home, PATH: at('bin'), XDG_CACHE_HOME: at('cache'), KINDLE_TOOLCHAIN: at('prefix') };
  const user = process.getuid() === 0 && NOBODY;
  return {
    at,
    put,
    read: (path) => readFileSync(at(path), 'utf8'),
    script: (args = [], env = {}) =>
      run(at('bin/bash'), [at('scripts/toolchain.sh'), ...args], {
        cwd: home,
        env: { ...base, ...env },
        ...user,
      }),
  };
}

const refusal = (code, text) => ({ code, stderr: expect.stringContaining(text) });

test('--help needs no ct-ng and names the default prefix', async () => {
  const { at, script } = await prepare({ ctNg: false });
  const { code, stdout } = await script(['--help'], { KINDLE_TOOLCHAIN: '' });
  expect(code).toBe(0);
  expect(stdout).toContain(at('x-tools/arm-kindle-linux-gnueabihf'));
});

test.for([
  [['--fast'], 2, "unknown argument '--fast'"],
  [['--restart'], 2, '--restart needs a step'],
  [['--restart', '--debian-sources'], 2, '--restart needs a step'],
  [['--restart', 'libc_main'], 1, 'no build has reached step libc_main'],
  [['--debian-sources'], 1, 'no deb-src entry for bookworm'],
])('%j is refused before ct-ng runs', async ([args, code, text]) => {
  const { at, script } = await prepare();
  expect(await script(args)).toMatchObject(refusal(code, text));
  expect(existsSync(at('calls'))).toBe(false);
});

test('a missing ct-ng is named', async () => {
  const { script } = await prepare({ ctNg: false });
  expect(await script()).toMatchObject(refusal(1, 'ct-ng is not on PATH'));
});

test.for([
  ['my tools', 'without spaces'],
  ['cache', 'overlap'],
  ['cache/kindle-mqtt/toolchain/inner', 'overlap'],
  ['documents', 'holds files that this script did not install'],
])('the prefix "%s" is refused', async ([prefix, text]) => {
  const { at, put, read, script } = await prepare();
  put('documents/letter', 'mine');
  expect(await script([], { KINDLE_TOOLCHAIN: at(prefix) })).toMatchObject(refusal(1, text));
  expect(read('documents/letter')).toBe('mine');
});

test('a setting that ct-ng drops stops the build', async () => {
  const { read, script } = await prepare();
  const DROP = 'CT_GLIBC_V_2_36=y';
  expect(await script([], { DROP })).toMatchObject(refusal(1, `${DROP}\ntoolchain: this ct-ng rejects`));
  expect(read('calls')).toBe('defconfig\n');
});

test('only a finished build is marked as one, and a failed one resumes', async () => {
  const { at, read, script } = await prepare();
  expect(await script()).toMatchObject({ code: 0 });
  expect(read('prefix/oldest-kernel')).toBe('2.6.31\n');

  expect(await script([], { BUILD_STATUS: '1' })).toMatchObject(refusal(1, 'build.log'));
  expect(existsSync(at('prefix/oldest-kernel'))).toBe(false);

  expect(await script(['--restart', 'libc_main'])).toMatchObject({ code: 0 });
  expect(read('calls')).toMatch(/\nbuild\nbuild RESTART=libc_main\n$/);
  expect(read('prefix/oldest-kernel')).toBe('2.6.31\n');
});

test.for([
  ['toolchain/defconfig', 'the defconfig has changed'],
  ['toolchain/patches/glibc/2.36/0099-new.patch', 'the patches have changed'],
])('a build does not resume after a change to %s', async ([path, text]) => {
  const { put, script } = await prepare();
  await script([], { BUILD_STATUS: '1' });
  put(path, 'CT_ARCH_ARM=y\n');
  expect(await script(['--restart', 'libc_main'])).toMatchObject(refusal(1, text));
});

test('a build does not resume into another prefix', async () => {
  const { at, script } = await prepare();
  await script([], { BUILD_STATUS: '1' });
  const resumed = await script(['--restart', 'libc_main'], { KINDLE_TOOLCHAIN: at('other') });
  expect(resumed).toMatchObject(refusal(1, 'another prefix'));
});
