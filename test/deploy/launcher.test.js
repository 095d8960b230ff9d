import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedBundle } from '../support/bundle.js';
import { scratch } from '../support/process.js';
import { testBundle } from './bundles.js';
import { bootDevice, HOME, SLOW } from './device.js';
import { amazons, flagged, standIn, tool } from './firmware.js';

const BUNDLE = '/var/local/bundle';
const LAUNCHER = `${BUNDLE}/bin/kindle-mqtt`;
const READ_BATTERY = `${LAUNCHER} get com.lab126.powerd battLevel`;

/** Builds tiny ARM libraries. Each may link to the earlier ones, and give its symbols a version. */
function compiler() {
  const folder = scratch();
  return (name, source, { needs = [], version } = {}) => {
    writeFileSync(join(folder, 'source.c'), source);
    writeFileSync(join(folder, 'versions'), `${version ?? ''} { global: *; };`);
    tool(
      'arm-linux-gnueabihf-gcc',
      ...['-shared', '-fPIC', '-nostdlib', '-o', join(folder, name), join(folder, 'source.c')],
      `-Wl,-soname,${name},--no-as-needed,--version-script,${join(folder, 'versions')}`,
      ...needs.map((need) => join(folder, need)),
    );
    return readFileSync(join(folder, name));
  };
}

/** A liblipc.so.1.0, as the newest firmware names it, that reaches the stand-in through a dependency, and uses a symbol of `library`. */
function layeredLiblipc(library, symbol, version) {
  const compile = compiler();
  const provider = compile(library, `int ${symbol};`, { version });
  compile('libcore.so.0', '');
  const source = `extern int ${symbol}; int use(void) { return ${symbol}; }`;
  const libraries = {
    '/usr/lib/liblipc.so.1.0': compile('liblipc.so.1.0', source, { needs: ['libcore.so.0', library] }),
    '/usr/lib/libcore.so.0': standIn()['/usr/lib/liblipc.so'],
  };
  return { provider, libraries };
}

async function withBundle(libraries) {
  const device = await bootDevice({ libraries });
  cpSync(await sharedBundle(), device.path(BUNDLE), { recursive: true });
  return device;
}

/** The memory map and the environment of a launched program. */
async function inspect(device, prefix = '') {
  const { stdout } = await device.sh(`${prefix} ${LAUNCHER} watch com.lab126.powerd >/dev/null 2>&1 &
    until grep -qE 'libcore|/usr/lib/liblipc' /proc/$!/maps; do kill -0 $! || exit; sleep 1; done
    cat /proc/$!/maps /proc/$!/environ; kill $!`);
  return stdout;
}

test('flagged soft-float libraries load from copies, which follow the firmware', SLOW, async () => {
  const { provider, libraries } = layeredLiblipc('ld-linux.so.3', '__stack_chk_guard', 'GLIBC_2.4');
  const device = await withBundle(flagged({ ...libraries, '/lib/ld-linux.so.3': provider }));
  const originals = () => device.sh('md5sum /usr/lib/* /lib/ld-linux.so.3');
  const before = await originals();
  const copy = `${BUNDLE}/cache/lib/libcore.so.0`;

  expect((await device.sh(READ_BATTERY)).stdout).toBe('87\n');
  expect(await originals()).toEqual(before);
  expect(device.list(`${BUNDLE}/cache/lib`)).toEqual(['ld-linux.so.3', 'libcore.so.0', 'liblipc.so']);

  const { ino } = statSync(device.path(copy));
  const seen = await inspect(device, 'LD_LIBRARY_PATH=/opt LD_BIND_NOW=1 KEPT=yes');
  expect(seen).toContain(copy);
  expect(seen).toContain('KEPT=yes');
  expect(seen).not.toMatch(/\0LD_/);
  expect(statSync(device.path(copy)).ino).toBe(ino);

  // The rest is about the copies alone, which this computer's Node makes much faster.
  cpSync(join(await testBundle({}), 'runtime/node'), device.path(`${BUNDLE}/runtime/node`));
  const launch = async () => expect((await device.sh(`${LAUNCHER} --version`)).code).toBe(0);
  await device.sh('mntroot rw; echo updated >>/usr/lib/libcore.so.0; mntroot ro');
  await launch();
  const updated = device.read(copy);
  expect(updated).toMatch(/updated\n$/);

  device.write(copy, ''); // A power cut.
  await launch();
  expect(device.read(copy) === updated).toBe(true);

  // An update to hard-float firmware.
  device.write('/var/test/liblipc.so', standIn()['/usr/lib/liblipc.so']);
  await device.sh('mntroot rw; rm /usr/lib/liblipc.so.1.0; cp /var/test/liblipc.so /usr/lib; mntroot ro');
  await launch();
  expect(device.list(`${BUNDLE}/cache/lib`)).toEqual([]);
});

test("the Kindle's libc is used when its libraries need a newer one, and only then", SLOW, async () => {
  const folder = join(await sharedBundle(), 'runtime/lib');
  const glibc = Object.fromEntries(
    readdirSync(folder)
      .filter((name) => !/atomic|compat/.test(name))
      .map((name) => [`/lib/${name}`, readFileSync(join(folder, name))]),
  );
  const plain = await withBundle({ ...glibc, ...standIn() });
  const plan = await plain.install(['--broker', plain.broker.url, '--dry-run']);
  expect(plan.stdout).toContain('hard-float, glibc 2.36');
  expect(await inspect(plain)).toContain(` ${BUNDLE}/runtime/lib/libc.so.6`);

  // A firmware update brings a preload library that needs a newer libc, while liblipc stays as it was.
  const { provider, libraries } = layeredLiblipc('libresolv.so.2', 'future', 'GLIBC_2.99');
  plain.write('/var/test/libresolv.so.2', provider);
  const compile = compiler();
  compile('libresolv.so.2', 'int future;', { version: 'GLIBC_2.99' });
  const preload = 'extern int future; int use(void) { return future; }';
  plain.write('/var/test/libpreload.so', compile('libpreload.so', preload, { needs: ['libresolv.so.2'] }));
  await plain.sh(`mntroot rw; cp /var/test/lib*.so* /lib; echo /lib/libpreload.so >>/etc/ld.so.preload`);
  expect((await plain.sh(READ_BATTERY)).stdout).toBe('87\n');

  const newer = await withBundle({ ...glibc, ...libraries, '/lib/libresolv.so.2': provider });
  const seen = await inspect(newer);
  expect(seen).toContain('libcore.so.0');
  expect(seen).toContain(' /lib/libc.so.6');
  expect(seen).not.toContain('runtime/lib/libc.so.6');

  await newer.sh(`mntroot rw; rm /usr/lib/libcore.so.0; mntroot ro`);
  expect(await newer.sh(READ_BATTERY)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('liblipc.so.1.0 needs libcore.so.0'),
  });
});

test('the kernel is told to kill us first, in the words that it knows', SLOW, async () => {
  const device = await bootDevice();
  await device.install();
  expect(device.read(`/proc/${device.daemonPid()}/oom_score_adj`)).toBe('1000\n');

  // The /proc of Linux 2.6.31, as far as the launcher looks.
  const old = await device.sh(`$bb unshare -m sh -c "$bb mount -t tmpfs none /proc; mkdir /proc/self
    echo 0 >/proc/self/oom_adj; ${HOME}/kindle-mqtt check >/dev/null 2>&1; grep '' /proc/self/* /dev/null"`);
  expect(old.stdout).toBe('/proc/self/oom_adj:15\n');
});

for (const [kind, mark] of [
  ['as they are', (libraries) => libraries],
  ['flagged soft-float', flagged],
]) {
  test(`installs and runs on Amazon's libraries, ${kind}`, SLOW, async ({ skip }) => {
    skip(!process.env.KINDLE_LIBS, "KINDLE_LIBS does not name a folder with Amazon's libraries");
    const device = await bootDevice({ libraries: mark(amazons()), emulated: true });
    await device.install();
    await device.expectWorking();
    expect(device.list(`${HOME}/release-1/cache/lib`)).toHaveLength(mark === flagged ? 4 : 0);
  });
}
