// A pretend Kindle behind a real dropbear, with a simulated LIPC bus, a broker, and the real command line.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  writeFileSync,
} from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { readBundle, writeBundle } from '../../src/deploy/bundle.ts';
import { sharedBundle } from '../support/bundle.js';
import { startKindle } from '../support/bus.js';
import { startMosquitto } from '../support/mosquitto.js';
import { freePort, ROOT, run, scratch, start } from '../support/process.js';
import { until } from '../support/wait.js';
import { STUBS, standIn, tool, which, writeFirmware } from './firmware.js';

export const CLI = join(ROOT, 'dist/cli/computer.js');
export const HOME = '/var/local/kindle-mqtt';
export const CONFIG = '/mnt/us/kindle-mqtt/config.toml';
export const JOB = '/etc/upstart/kindle-mqtt.conf';
export const SLOW = { timeout: 600_000 };

const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');

/** Version 9.9.9: the shared bundle with some files changed, and checksums to match. */
export async function nextBundle(changes = {}) {
  const { manifest, files } = readBundle(await sharedBundle());
  const relist = (prefix) => {
    const list = String(files.get(`${prefix}MD5SUMS`));
    const sum = (_, name) => `${md5(files.get(prefix + name))}  ${name}`;
    files.set(`${prefix}MD5SUMS`, Buffer.from(list.replace(/^\w+ {2}(.*)$/gm, sum)));
  };
  for (const [path, change] of Object.entries(changes)) files.set(path, Buffer.from(change(files.get(path))));
  relist('runtime/');
  const next = { ...manifest, version: '9.9.9', runtimeId: md5(files.get('runtime/MD5SUMS')) };
  files.set('manifest.json', Buffer.from(JSON.stringify(next, null, 2)));
  relist('');
  const folder = scratch();
  writeBundle({ files }, folder);
  return folder;
}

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

export async function bootDevice({ internalMb = 400, usbMb = 400, users, ...firmware } = {}) {
  const [root, client, busFolder] = [scratch(), scratch(), scratch()];
  const env = privateSsh(client);
  writeFirmware(root, {
    libraries: standIn(),
    machine: 'armv7l',
    kernel: '4.1.15-lab126',
    features: 'half thumb vfp neon vfpv3',
    publicKey: readFileSync(join(client, 'key.pub')),
    ...firmware,
  });

  const { bus, kindle } = await startKindle();
  // The Kindle's root is this user to the bus, and has to log in as such.
  const login = `AUTH EXTERNAL ${Buffer.from(String(process.getuid())).toString('hex')}`;
  await relay({ path: join(busFolder, 'system_bus_socket') }, { path: bus.address.split('=')[1] }, (chunk) =>
    Buffer.from(chunk.toString('latin1').replace(/(?<=^\0?)AUTH EXTERNAL 30(?=\r)/, login), 'latin1'),
  );

  const [serverPort, port] = [await freePort(), await freePort()];
  const settings = [root, busFolder, which('qemu-arm-static'), serverPort, internalMb, usbMb];
  const init = start('unshare', ['-Urmpf', '--kill-child', 'sh', join(STUBS, 'boot.sh'), ...settings]);
  await init.printed('Not backgrounding');
  const pid = readFileSync(`/proc/${init.child.pid}/task/${init.child.pid}/children`, 'utf8').trim();
  const host = '127.0.0.1';
  const link = await relay({ host, port }, { host, port: serverPort }, (chunk) => device.onChunk(chunk));
  const broker = await startMosquitto({ users });

  const device = {
    kindle,
    broker,
    client,
    cut: link.cut,
    onChunk: (chunk) => chunk,
    /** Where this computer finds a file of the Kindle. */
    path: (path) => `/proc/${pid}/root${path}`,
    has: (path) => existsSync(device.path(path)),
    read: (path) => readFileSync(device.path(path), 'utf8'),
    list: (path) => readdirSync(device.path(path)).sort(),
    write(path, contents) {
      mkdirSync(join(device.path(path), '..'), { recursive: true });
      writeFileSync(device.path(path), contents);
    },
    /** Runs a script on the Kindle, with `$bb` for the whole of busybox. */
    sh: (script) =>
      run(join(client, 'ssh'), ['-p', serverPort, `root@${host}`, 'sh'], {
        input: `PATH=/bin:/sbin:/usr/bin:/usr/sbin bb=/opt/test/busybox\n${script}\n`,
      }),
    start: (command, args = [], more = {}) =>
      start('node', [CLI, command, `root@${host}`, '--port', port, ...args], { env: { ...env, ...more } }),
    async cli(...args) {
      const running = device.start(...args);
      await running.exited;
      return { ...running, output: running.stdout + running.stderr };
    },
    async install(args = ['--broker', broker.url], more = {}) {
      const bundle = args.includes('--bundle') ? [] : ['--bundle', await sharedBundle()];
      const result = await device.cli('install', [...bundle, ...args], more);
      expect(result.code, result.output).toBe(0);
      return result;
    },
    servicePid: () =>
      device.has('/var/test/upstart/kindle-mqtt.pid')
        ? device.read('/var/test/upstart/kindle-mqtt.pid').trim()
        : undefined,
    rootIsReadOnly: () => / \/ ro[, ]/.test(readFileSync(`/proc/${pid}/mountinfo`, 'utf8')),
    /** Waits until no installer is at work. */
    settled: () => until(() => !device.has('/var/run/kindle-mqtt.lock'), undefined, 180_000),

    /** Every file and folder that outlasts a restart, but for the daemon's own state. */
    snapshot() {
      const all = {};
      const visit = (path) => {
        const info = lstatSync(device.path(path));
        if (info.isSymbolicLink()) all[path] = `link to ${readlinkSync(device.path(path))}`;
        else if (info.isFile()) all[path] = md5(readFileSync(device.path(path)));
        else all[path] = 'folder';
        if (!info.isDirectory()) return;
        for (const name of device.list(path)) if (name !== 'state') visit(`${path}/${name}`);
      };
      for (const path of ['/etc', '/usr', '/var/local', '/mnt/base-us']) visit(path);
      return all;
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
  await until(async () => (await device.sh('true')).code === 0);
  device.write('/var/test/sleep-5', '2');
  return device;
}
