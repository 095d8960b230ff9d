// Writes the root filesystem of a pretend Kindle: this computer's busybox, cut down to the applets that
// real firmware is known to have, with stubs for Amazon's tools and ARM libraries for LIPC.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { locateAddon } from '../../src/common/locate-addon.ts';
import { ARM_STAND_IN } from '../support/bundle.js';
import { scratch } from '../support/process.js';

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

let common;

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

/** What `make` writes to the path that it is given. */
function outputOf(make) {
  const path = join(scratch(), 'output');
  make(path);
  return readFileSync(path);
}

/** The files that every test root has, by path. They are made once for each test file. */
function commonFiles() {
  const [busybox, dropbear] = ['busybox', 'dropbear'].map(which);
  // ldd fails on a static busybox, whose shell would find every applet without a link.
  const linked = tool('ldd', busybox, dropbear, process.execPath).match(/\/\S+(?= \()/g);
  const stub = (path) => [path, readFileSync(join(STUBS, `${basename(path)}.sh`))];
  return {
    ...Object.fromEntries(linked.map((library) => [library, readFileSync(library)])),
    ...Object.fromEntries(STUB_PATHS.map(stub)),
    '/opt/test/busybox': readFileSync(busybox),
    '/opt/test/dropbear': readFileSync(dropbear),
    '/opt/test/node': '', // boot.sh mounts this computer's over it.
    '/opt/test/lib/liblipc.so': readFileSync(join(dirname(locateAddon()), 'liblipc.so')),
    '/opt/test/host-key': outputOf((path) => tool('dropbearkey', '-t', 'ed25519', '-f', path)),
    '/bin/sync': '#!/bin/sh\n', // The real one would flush this computer's disks.
    '/usr/sbin/eips': '#!/bin/sh\necho "$3" >>/var/test/screen\n',
    '/usr/bin/lipc-set-prop': '#!/bin/sh\necho "$*" >>/var/test/set-properties\n',
    '/usr/lib/libenvload.so': outputOf((path) =>
      tool('cc', '-shared', '-fPIC', '-o', path, join(STUBS, 'envload.c')),
    ),
    '/etc/ld.so.preload': '/usr/lib/libenvload.so\n',
    '/etc/prettyversion.txt': 'Kindle 5.13.6 (3731990038)\n',
    '/etc/passwd': 'root:x:0:0:root:/root:/bin/sh\n',
    '/etc/shadow': `root:${tool('openssl', 'passwd', '-6', 'kindle')}:19000::::::\n`,
    '/etc/shells': '/bin/sh\n',
  };
}

/**
 * `lacks` names tools that this firmware does not have. Without initctl it has no /etc/upstart either. `applets` names
 * more of busybox's. `writable` is a root that the jailbreak keeps so. `files` adds or replaces files, by path.
 */
export function writeFirmware(root, options) {
  const { machine, kernel, features, publicKey, signed, writable, lacks = [], applets = [] } = options;
  const put = (path, contents, mode = 0o755) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), contents, { mode });
  };
  for (const folder of 'bin proc dev var mnt/us mnt/base-us opt/test/binfmt'.split(' '))
    mkdirSync(join(root, folder), { recursive: true });
  if (!lacks.includes('initctl')) mkdirSync(join(root, 'etc/upstart'), { recursive: true });

  common ??= commonFiles();
  for (const [path, contents] of Object.entries({ ...common, ...options.libraries, ...options.files }))
    if (!lacks.includes(basename(path))) put(path, contents);
  for (const applet of [...APPLETS, ...OPTIONAL_APPLETS, ...applets])
    if (!lacks.includes(applet)) symlinkSync('/opt/test/busybox', join(root, 'bin', applet));
  put('/bin/uname', `#!/bin/sh\ncase $1 in -m) echo ${machine} ;; -r) echo ${kernel} ;; esac\n`);
  put('/root/.ssh/authorized_keys', publicKey, 0o600);
  put('/opt/test/cpuinfo', `Features\t: ${features}\n`);
  put('/opt/test/cmdline', `console=ttymxc0,115200 ro${signed ? ' androidboot.veritymode=enforcing' : ''}\n`);
  if (writable) put('/opt/test/root-stays-writable', '');
}
