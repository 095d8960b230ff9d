// An emulated Cortex-A8 with 256 MB and no network card, whose only disk is its initramfs.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { coverJpeg, SimulatedLibrary } from '../../src/simulator/library.ts';
import { ARM_STAND_IN } from '../support/bundle.js';
import { makeCertificates } from '../support/certificates.js';
import { scratch, start } from '../support/process.js';
import { until } from '../support/wait.js';
import { AMAZON_BOOK } from './guest/books.js';

const GUEST = fileURLToPath(new URL('guest/', import.meta.url));
const AMAZON_LIBRARIES = ['liblipc.so', 'libdbus-1.so.3', 'libglib-2.0.so.0', 'libgthread-2.0.so.0'];
/** What the launcher and the simulated KOReader run. */
const BUSYBOX_COMMANDS = ['sh', 'sed', 'md5sum', 'cat', 'mkfifo'];
export const BOOT_LIMIT_MS = 900_000;

function compile(source, output, ...flags) {
  const strict = ['-O1', '-Wall', '-Wextra', '-Werror'];
  execFileSync('arm-linux-gnueabihf-gcc', [...strict, ...flags, '-o', output, join(GUEST, source)]);
}

/** Writes an initramfs with the bundle, a liblipc, busybox, a book and the programs of guest/. Resolves to its path. */
export async function makeInitramfs(bundle, busybox) {
  const root = scratch();
  for (const folder of ['dev', 'etc', 'proc', 'tmp', 'usr/lib', 'var/tmp'])
    mkdirSync(join(root, folder), { recursive: true });
  const copy = (from, to) => cpSync(from, join(root, to), { recursive: true, dereference: true });
  copy(bundle, 'bundle');
  copy(join(ARM_STAND_IN, 'shm.node'), 'simulator/shm.node');
  copy(busybox, 'bin/busybox');
  for (const command of BUSYBOX_COMMANDS) symlinkSync('busybox', join(root, 'bin', command));
  new SimulatedLibrary(root).add({ ...AMAZON_BOOK, cover: coverJpeg(1) });
  const { KINDLE_LIBS } = process.env;
  for (const name of KINDLE_LIBS ? AMAZON_LIBRARIES : ['liblipc.so'])
    copy(join(KINDLE_LIBS || ARM_STAND_IN, name), `usr/lib/${name}`);

  const { ca, otherName } = makeCertificates();
  copy(ca, 'etc/ca.crt');
  copy(otherName.cert, 'etc/broker.crt');
  copy(otherName.key, 'etc/broker.key');
  writeFileSync(join(root, 'etc/resolv.conf'), 'nameserver 127.0.0.1\n');

  compile('init.c', join(root, 'init'), '-static');
  compile('calls.c', join(root, 'calls'));
  await build({
    entryPoints: [join(GUEST, 'scenario.js')],
    outfile: join(root, 'scenario.cjs'),
    bundle: true,
    platform: 'node',
    target: 'node20.8',
    define: { 'import.meta.url': '"file:///scenario.cjs"' },
    logLevel: 'error',
  });

  const archive = join(scratch(), 'initramfs.cpio');
  execFileSync('cpio', ['--create', '--quiet', '--format=newc', '--owner=0:0', `--file=${archive}`], {
    cwd: root,
    input: readdirSync(root, { recursive: true }).sort().join('\n'),
  });
  return archive;
}

/** Runs the machine until its init is done. Resolves to the console's text and the guest's reports, by name. */
export async function boot(kernel, initramfs) {
  const qemu = start('qemu-system-arm', [
    ...['-M', 'realview-pb-a8', '-m', '256', '-nic', 'none', '-no-reboot'],
    ...['-display', 'none', '-monitor', 'none', '-serial', 'stdio'],
    ...['-audiodev', 'none,id=silence', '-global', 'pl041.audiodev=silence'],
    ...['-kernel', kernel, '-initrd', initramfs],
    ...['-append', `console=ttyAMA0 mem=256M panic=1 quiet NOW=${Math.floor(Date.now() / 1000)}`],
  ]);
  const output = () => `${qemu.stdout}${qemu.stderr}`.replaceAll('\r', '');
  const shows = (pattern) => () => qemu.code !== undefined || pattern.test(qemu.stdout);
  await until(shows(/report kernel/), () => `${kernel} did not start init:\n${output()}`, BOOT_LIMIT_MS / 5);
  await until(shows(/guest-ended/), output, BOOT_LIMIT_MS);
  await qemu.stop();
  const reports = [...output().matchAll(/^report (\w+) (.*)$/gm)].map(([, name, json]) => [
    name,
    JSON.parse(json),
  ]);
  return { output: output(), reports: Object.fromEntries(reports) };
}
