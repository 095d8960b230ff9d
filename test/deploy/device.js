// A pretend Kindle behind a real dropbear, with a simulated LIPC bus, a broker, and the real command line.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { sharedBundle } from '../support/bundle.js';
import { startKindle } from '../support/bus.js';
import { startMosquitto } from '../support/mosquitto.js';
import { freePort, ROOT, run, scratch, start } from '../support/process.js';
import { sleep, until } from '../support/wait.js';
import { testBundle } from './bundles.js';
import { amazons, STUBS, standIn, tool, which, writeFirmware } from './firmware.js';

export const CLI = join(ROOT, 'dist/cli/computer.js');
export const HOME = '/var/local/kindle-mqtt';
export const CONFIG = '/mnt/us/kindle-mqtt/config.toml';
export const JOB = '/etc/upstart/kindle-mqtt.conf';
export const SLOW = { timeout: 600_000 };
export const PLUGIN = '/mnt/us/koreader/plugins/kindle-mqtt.koplugin';
export const RUN = '/var/run/kindle-mqtt';

const nsenter = which('nsenter');

/** These folders have mode 000. Unless the tests run as root, they are reached as the Kindle's root, which is slower. */
const isClosed = (path) =>
  process.getuid() !== 0 && [HOME, RUN].some((folder) => `${path}/`.startsWith(`${folder}/`));

/** Passes connections on, each chunk from the client through `edit`, which may return nothing to lose it. */
async function relay(listenOn, connectTo, edit) {
  const sockets = [];
  const cut = () => {
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  const server = createServer((client) => {
    const far = connect(connectTo).on('error', () => client.destroy());
    sockets.push(client, far);
    client.on('data', (chunk) => far.write(edit(chunk) ?? '')).on('close', () => far.destroy());
    far.pipe(client.on('error', () => {}));
  });
  await once(server.listen(listenOn), 'listening');
  onTestFinished(() => {
    cut();
    server.close();
  });
  return { cut };
}

/** An ssh that keeps away from the user's own files, and records its arguments. */
function privateSsh(folder) {
  tool('ssh-keygen', '-q', '-t', 'ed25519', '-N', '', '-f', join(folder, 'key'));
  const settings = [
    `IdentityFile ${folder}/key`,
    'IdentitiesOnly yes',
    'IdentityAgent none',
    'LogLevel ERROR',
  ];
  settings.push('StrictHostKeyChecking no', 'UserKnownHostsFile /dev/null', 'GlobalKnownHostsFile /dev/null');
  writeFileSync(join(folder, 'config'), settings.join('\n'));
  const script = `#!/bin/sh\necho "$*" >>${folder}/calls\nexec ${which('ssh')} -F ${folder}/config "$@"\n`;
  writeFileSync(join(folder, 'ssh'), script, { mode: 0o755 });
  return { PATH: `${folder}:${process.env.PATH}` };
}

/**
 * Its `install` takes a bundle that runs on this computer's Node, unless `emulated` asks for the real one.
 * With KINDLE_LIBS, every device has Amazon's libraries and the real bundle.
 */
export async function bootDevice(options = {}) {
  const { internalMb = 400, usbMb = 400, users, files = {}, ...firmware } = options;
  const emulated = options.emulated || Boolean(process.env.KINDLE_LIBS);
  const [root, client, busFolder] = [scratch(), scratch(), scratch()];
  const env = privateSsh(client);
  writeFirmware(root, {
    libraries: process.env.KINDLE_LIBS ? amazons() : standIn(),
    machine: 'armv7l',
    kernel: '4.1.15-lab126',
    features: 'half thumb vfp neon vfpv3',
    publicKey: readFileSync(join(client, 'key.pub')),
    files,
    ...firmware,
  });

  const { bus, kindle } = await startKindle();
  // The Kindle's root is this user to the bus, and has to log in as such.
  const login = `AUTH EXTERNAL ${Buffer.from(String(process.getuid())).toString('hex')}`;
  await relay({ path: join(busFolder, 'system_bus_socket') }, { path: bus.address.split('=')[1] }, (chunk) =>
    Buffer.from(chunk.toString('latin1').replace(/(?<=^\0?)AUTH EXTERNAL 30(?=\r)/, login), 'latin1'),
  );

  const [serverPort, port] = [await freePort(), await freePort()];
  const sizes = [internalMb, usbMb].map((megabytes) => megabytes * 1024);
  const settings = [root, busFolder, which('qemu-arm-static'), serverPort, ...sizes, process.execPath];
  const init = start('unshare', ['-Urmpf', '--kill-child', 'sh', join(STUBS, 'boot.sh'), ...settings]);
  await init.printed('Not backgrounding');
  const pid = readFileSync(`/proc/${init.child.pid}/task/${init.child.pid}/children`, 'utf8').trim();
  const host = '127.0.0.1';
  const link = await relay({ host, port }, { host, port: serverPort }, (chunk) => device.onChunk(chunk));
  const broker = await startMosquitto({ users });
  const asRoot = (script, path, input) =>
    execFileSync(
      nsenter,
      ['-U', '--preserve-credentials', '-t', pid, 'sh', '-c', script, 'sh', device.path(path)],
      {
        encoding: 'utf8',
        stdio: 'pipe',
        input,
      },
    );

  const device = {
    kindle,
    broker,
    client,
    /** What a command line needs in order to reach it. */
    env,
    target: [`root@${host}`, '--port', port],
    cut: link.cut,
    onChunk: (chunk) => chunk,
    /** Where this computer finds a file of the Kindle. */
    path: (path) => `/proc/${pid}/root${path}`,
    has: (path) =>
      isClosed(path) ? asRoot('[ ! -e "$1" ] || echo yes', path) !== '' : existsSync(device.path(path)),
    read: (path) => (isClosed(path) ? asRoot('cat "$1"', path) : readFileSync(device.path(path), 'utf8')),
    list: (path) =>
      (isClosed(path)
        ? (asRoot('ls -A "$1"', path).match(/.+/g) ?? [])
        : readdirSync(device.path(path))
      ).sort(),
    write(path, contents) {
      if (isClosed(path)) return void asRoot('mkdir -p "$(dirname "$1")" && cat >"$1"', path, contents);
      mkdirSync(join(device.path(path), '..'), { recursive: true });
      writeFileSync(device.path(path), contents);
    },
    /** Runs a script on the Kindle, with `$bb` for the whole of busybox. */
    sh: (script) =>
      run('env', ['-i', nsenter, ...'-U -m -p -r -w --preserve-credentials -t'.split(' '), pid, '/bin/sh'], {
        detached: true, // A script that kills its own process group must not hit the test.
        input: `export PATH=/bin:/sbin:/usr/bin:/usr/sbin; bb=/opt/test/busybox\n${script}\n`,
      }),
    start: (command, args = [], more = {}) =>
      start(process.execPath, [CLI, command, ...device.target, ...args], { env: { ...env, ...more } }),
    async cli(...args) {
      const running = device.start(...args);
      await running.exited;
      return { ...running, output: running.stdout + running.stderr };
    },
    /** The folder of a bundle for this device. With `changes`, it is version 9.9.9. */
    bundle: (changes) => (emulated && !changes ? sharedBundle() : testBundle({ emulated, changes })),
    async install(args = ['--broker', broker.url], more = {}) {
      const bundle = args.includes('--bundle') ? [] : ['--bundle', await device.bundle()];
      const result = await device.cli('install', [...bundle, ...args], more);
      expect(result.code, result.output).toBe(0);
      return result;
    },
    servicePid: () =>
      device.has('/var/test/upstart/kindle-mqtt.pid')
        ? device.read('/var/test/upstart/kindle-mqtt.pid').trim()
        : undefined,
    /** The processes that we started, as their command lines by number. */
    processes() {
      const all = device.list('/proc').filter((name) => /^\d+$/.test(name) && name !== '1');
      const commandOf = (number) => {
        try {
          return device.read(`/proc/${number}/cmdline`).replaceAll('\0', ' ');
        } catch {
          return ''; // It has just ended.
        }
      };
      const ours = ([, command]) => /^(?!.*(dropbear|initctl))./.test(command);
      return Object.fromEntries(all.map((number) => [number, commandOf(number)]).filter(ours));
    },
    daemons: () =>
      Object.entries(device.processes()).flatMap(([number, command]) =>
        /main.cjs run/.test(command) ? number : [],
      ),
    daemonPid: () => device.daemons()[0],
    /** Waits until nothing of ours is left running. */
    ended: () =>
      until(
        () => Object.keys(device.processes()).length === 0 || sleep(100), // Listing them takes a while.
        () => JSON.stringify(device.processes()),
      ),
    /** Runs the installed command. */
    control: (words) => device.sh(`${HOME}/kindle-mqtt ${words} 2>&1`),
    status: async () => (await device.control('status')).stdout,
    reboot: () => device.sh('/opt/test/reboot'),
    restartFramework: () => device.sh('/opt/test/framework'),
    /** For the daemon and for the scripts alike. */
    setCharging(on) {
      device.write('/var/test/isCharging', `${Number(on)}\n`);
      kindle.setCharging(on);
    },
    setDriveModeState(state) {
      device.write('/var/test/driveModeState', `${state}\n`);
      kindle.volumd.set('driveModeState', state);
    },
    /** As KOReader does while it runs. */
    freezeVolumd() {
      device.write('/var/test/frozen-com.lab126.volumd', '');
      kindle.volumd.hang();
    },
    /** What mntroot was asked to do. */
    remounts: () =>
      device.has('/var/test/mntroot') ? device.read('/var/test/mntroot').trim().split('\n') : [],
    rootIsReadOnly: () => / \/ ro[, ]/.test(readFileSync(`/proc/${pid}/mountinfo`, 'utf8')),
    /** Waits until no installer is at work. */
    settled: () => until(() => !device.has('/var/run/kindle-mqtt.lock'), undefined, 180_000),

    /** Every file and folder that outlasts a restart, but for the daemon's own state and the count of boots. */
    snapshot() {
      const listing = asRoot(
        `cd "$1" && find etc usr var/local mnt/base-us -name state -prune -o -name short-boots -o -type f -exec md5sum {} + \\
          -o -type l -printf 'link:%l  %p\\n' -o -printf 'folder  %p\\n'`,
        '/',
      );
      const entries = Array.from(listing.matchAll(/^(\S+) {2}(.*)$/gm), ([, what, path]) => [
        `/${path}`,
        what,
      ]);
      return Object.fromEntries(entries.sort());
    },

    /** Closes and opens the cover, and sees both on the broker. */
    async expectWorking(prefix = 'KINDLE') {
      const topic = `${prefix}/SCREEN_STATE`;
      const subscriber = await broker.subscribe(topic);
      for (const [move, payload] of [
        ['sleep', '0'],
        ['wake', '1'],
      ]) {
        kindle[move]();
        await subscriber.sees(topic, payload).catch(async (error) => {
          throw new Error(`${error.message}\n${(await device.cli('logs')).output}`);
        });
      }
    },
  };
  // These folders are mounted at boot, which hides what the firmware has in them.
  for (const path of Object.keys(files).filter((name) => /^\/(mnt|var)\//.test(name))) {
    device.write(path, files[path]);
    chmodSync(device.path(path), 0o755);
  }
  const pace = { 1: emulated ? 0.5 : 0.2, 4: 0.1, 5: emulated ? 2 : 0.5, 10: 0, 20: 0 };
  for (const [seconds, length] of Object.entries(pace))
    device.write(`/var/test/sleep-${seconds}`, `${length}`);
  return device;
}
