import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort, run } from '../support/process.js';
import { bootDevice, CLI, CONFIG, HOME } from './device.js';

const BROKER = ['--broker', '127.0.0.1:1'];

async function expectRefusal(device, args, code, reason) {
  const before = device.snapshot();
  const result = await device.cli('install', ['--bundle', await device.bundle(), ...args]);
  expect(result).toMatchObject({ code, stderr: expect.stringMatching(reason) });
  expect(result.stdout).not.toContain('Copying');
  expect(device.snapshot()).toEqual(before);
  expect(device.has('/var/test/mntroot')).toBe(false);
}

test.each([
  ['an ARMv6 Kindle', { machine: 'armv6l' }, /older than ARMv7/],
  ['another computer', { machine: 'x86_64' }, /not a Kindle/],
  ['a processor without NEON', { features: 'half thumb vfp' }, /no NEON/],
  ['a kernel too old for the bundle', { kernel: '2.6.26-rt-lab126' }, /needs Linux .*npm run toolchain/],
  ['firmware without liblipc', { libraries: {} }, /no liblipc/],
  ['a full /var/local', { internalMb: 11 }, /\/var\/local has 11 MB free, and 1\d MB are needed/],
  ['no room for the runtime anywhere', { internalMb: 64, usbMb: 60 }, /USB drive has 60 MB free, and \d+ MB/],
])('refuses %s before it copies', async (_, options, reason) => {
  await expectRefusal(await bootDevice(options), BROKER, 1, reason);
});

test('refuses before it copies when the Kindle is not ready', async () => {
  const device = await bootDevice();
  await expectRefusal(device, [], 2, /no config yet.*--broker/);

  device.write(CONFIG, '[broker]\nurl = "127.0.0.1"\nqos = 7');
  await expectRefusal(device, [], 2, /config\.toml, line 3/);
  device.write(CONFIG, `[broker]\nurl = "127.0.0.1"\nusername = "a"\npassword_file = "${HOME}/password"`);
  await expectRefusal(device, [], 2, /is gone.*--password-file/);
  device.write(CONFIG, '#'.repeat(300_000));
  await expectRefusal(device, [], 1, /cannot be a config file/);

  device.write('/var/run/kindle-mqtt.lock/pid', '1');
  await expectRefusal(device, BROKER, 1, /Another install/);
  device.write('/var/run/kindle-mqtt.lock/pid', '99999'); // Its owner is gone.
  await device.sh('$bb umount /mnt/us');
  await expectRefusal(device, BROKER, 1, /USB drive mode/);
  expect(await device.cli('uninstall')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/USB drive/),
  });
});

test('a login that fails names its cure', async () => {
  const device = await bootDevice();
  const denied = await device.cli('status', [
    '--ssh-option',
    'PubkeyAuthentication=no',
    '--ssh-option',
    'BatchMode=yes',
  ]);
  expect(denied).toMatchObject({ code: 1, stderr: expect.stringContaining('check the password or key') });

  const args = [CLI, 'status', 'root@127.0.0.1', '--port', await freePort()];
  const closed = await run(process.execPath, args, { env: { PATH: device.client } });
  expect(closed).toMatchObject({ code: 1, stderr: expect.stringContaining('check --port') });
  // Windows' ssh can end with -1, which no shell script does.
  const ssh = `require('child_process').spawn = ((spawn) => (...args) => {
    const child = spawn(...args), emit = child.emit.bind(child);
    child.emit = (event, ...values) => (event === 'close' ? emit(event, 0xffffffff) : emit(event, ...values));
    return child;
  })(require('child_process').spawn);`;
  writeFileSync(join(device.client, 'windows.cjs'), ssh);
  const windows = await run(process.execPath, ['-r', join(device.client, 'windows.cjs'), ...args], {
    env: { PATH: device.client },
  });
  expect(windows).toMatchObject({ code: 1, stderr: expect.stringContaining('check --port') });
  const absent = await run(process.execPath, args, { env: { PATH: '/nowhere' } });
  expect(absent).toMatchObject({ code: 1, stderr: expect.stringContaining('Install the OpenSSH client') });
});

test.each([
  [['root@127.0.0.1:2222'], /--port/],
  [['root@127.0.0.1', '--port', '70000'], /--port must be/],
  [['root@127.0.0.1', '--broker', 'http://a:s3cret@127.0.0.1'], /mqtt:\/\//],
  [['root@127.0.0.1', '--prefix', 'a/#'], /--prefix has a \+ or #/],
  [['root@127.0.0.1', '--name', 'two\nlines'], /--name has a control character/],
  [['root@127.0.0.1', '--broker', 'a:s3cret%0Amore@127.0.0.1'], /one line/],
  [['root@127.0.0.1', '--broker', 'a:s3cret@127.0.0.1', '--username', 'b'], /--username differs/],
  [['root@127.0.0.1', '--password-file', '/nowhere'], /does not exist/],
  [['root@127.0.0.1', '--bundle', '/nowhere'], /not a bundle/],
  [['root@127.0.0.1', '--bundle', '/nowhere', '--node', '/nowhere'], /either --bundle or --node/],
])('install %j is a wrong call, found without ssh', async (args, reason) => {
  const result = await run(process.execPath, [CLI, 'install', ...args], { env: { PATH: '/nowhere' } });
  expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(reason) });
  expect(result.stderr).not.toContain('s3cret');
});
