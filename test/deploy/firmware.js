// Writes the root filesystem of a pretend Kindle: this computer's busybox, cut down to the applets that
// real firmware is known to have, with stubs for Amazon's tools and ARM libraries for LIPC.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { locateAddon } from '../../src/lipc/locate-addon.ts';
import { ARM_STAND_IN } from '../support/bundle.js';

export const STUBS = fileURLToPath(new URL('firmware/', import.meta.url));
const APPLETS = 'sh awk cat chmod cp cut df du grep ln md5sum mkdir mv rm rmdir sed tar'.split(' ');
/** Not on every firmware. */
const OPTIONAL_APPLETS = ['setsid', 'start-stop-daemon'];
const STUB_PATHS = [
  '/sbin/initctl',
  '/usr/sbin/mntroot',
  '/bin/sleep',
  '/usr/bin/lipc-get-prop',
  '/usr/bin/lipc-wait-event',
  '/opt/test/framework',
  '/opt/test/reboot',
];
const AMAZON_LIBRARIES = ['liblipc.so', 'libdbus-1.so.3', 'libglib-2.0.so.0', 'libgthread-2.0.so.0'];

export function tool(command, ...args) {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  return execFileSync(command, args, { encoding: 'utf8', env, stdio: 'pipe' }).trim();
}

export const which = (name) => tool('sh', '-c', `command -v ${name}`);

/** Libraries by their path on the Kindle. */
export const standIn = () => ({ '/usr/lib/liblipc.so': readFileSync(join(ARM_STAND_IN, 'liblipc.so')) });
export const amazons = () =>
  Object.fromEntries(
    AMAZON_LIBRARIES.map((name) => [`/usr/lib/${name}`, readFileSync(join(process.env.KINDLE_LIBS, name))]),
  );

/** The libraries as a newer linker marks soft-float ones. */
export function flagged(libraries) {
  return Object.fromEntries(
    Object.entries(libraries).map(([path, bytes]) => {
      const copy = Buffer.from(bytes);
      copy.writeUInt32LE((copy.readUInt32LE(36) & ~0x400) | 0x200, 36);
      return [path, copy];
    }),
  );
}

/** `lacks` names tools that this firmware does not have. Without initctl it has no /etc/upstart either. */
export function writeFirmware(root, { libraries, machine, kernel, features, publicKey, signed, lacks = [] }) {
  const put = (path, contents, mode = 0o755) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), contents, { mode });
  };
  for (const folder of 'bin proc dev var mnt/us mnt/base-us opt/test/binfmt'.split(' '))
    mkdirSync(join(root, folder), { recursive: true });
  if (!lacks.includes('initctl')) mkdirSync(join(root, 'etc/upstart'), { recursive: true });

  for (const program of ['busybox', 'dropbear']) put(`/opt/test/${program}`, readFileSync(which(program)));
  put('/opt/test/node', ''); // boot.sh mounts this computer's over it.
  put('/opt/test/lib/liblipc.so', readFileSync(join(dirname(locateAddon()), 'liblipc.so')));
  // ldd fails on a static busybox, whose shell would find every applet without a link.
  const linked = tool('ldd', which('busybox'), which('dropbear'), process.execPath).match(/\/\S+(?= \()/g);
  for (const library of new Set(linked)) put(library, readFileSync(library));
  for (const applet of [...APPLETS, ...OPTIONAL_APPLETS])
    if (!lacks.includes(applet)) symlinkSync('/opt/test/busybox', join(root, 'bin', applet));
  for (const path of STUB_PATHS)
    if (!lacks.includes(basename(path))) put(path, readFileSync(join(STUBS, `${basename(path)}.sh`)));
  put('/bin/sync', '#!/bin/sh\n'); // The real one would flush this computer's disks.
  put('/bin/uname', `#!/bin/sh\ncase $1 in -m) echo ${machine} ;; -r) echo ${kernel} ;; esac\n`);
  put('/usr/sbin/eips', '#!/bin/sh\necho "$3" >>/var/test/screen\n');
  for (const [path, bytes] of Object.entries(libraries)) put(path, bytes);

  mkdirSync(join(root, 'usr/lib'), { recursive: true });
  tool('cc', '-shared', '-fPIC', '-o', join(root, 'usr/lib/libenvload.so'), join(STUBS, 'envload.c'));
  put('/etc/ld.so.preload', '/usr/lib/libenvload.so\n');
  put('/etc/prettyversion.txt', 'Kindle 5.13.6 (3731990038)\n');
  put('/etc/passwd', 'root:x:0:0:root:/root:/bin/sh\n');
  put('/etc/shadow', `root:${tool('openssl', 'passwd', '-6', 'kindle')}:19000::::::\n`);
  put('/etc/shells', '/bin/sh\n');
  put('/root/.ssh/authorized_keys', publicKey, 0o600);
  put('/opt/test/cpuinfo', `Features\t: ${features}\n`);
  put('/opt/test/cmdline', `console=ttymxc0,115200 ro${signed ? ' androidboot.veritymode=enforcing' : ''}\n`);
  tool('dropbearkey', '-t', 'ed25519', '-f', join(root, 'opt/test/host-key'));
}
