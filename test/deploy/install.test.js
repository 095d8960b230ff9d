import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort, scratch } from '../support/process.js';
import { until } from '../support/wait.js';
import { bootDevice, CONFIG, HOME, JOB, SLOW } from './device.js';

const added = (before, after) => Object.keys(after).filter((path) => after[path] !== before[path]);

test("installs, reports and uninstalls, with the Kindle's own Node", SLOW, async () => {
  const device = await bootDevice({ emulated: true });
  const factory = device.snapshot();

  const plan = await device.install(['--broker', device.broker.url, '--dry-run']);
  expect(plan.stdout).toContain('firmware 5.13.6, armv7l, Linux 4.1.15-lab126, soft-float');
  expect(plan.stdout).toContain(`Runtime: ${HOME}/runtime-1`);
  expect(device.snapshot()).toEqual(factory);

  // Without --bundle, as a user does it.
  const first = await device.cli('install', ['--broker', device.broker.url]);
  expect(first).toMatchObject({ code: 0, stderr: '' });
  expect(first.stdout).toMatch(/Copying \[#+\] 100%/);
  expect(first.stdout).toContain('The Kindle reached the broker.');
  expect(first.stdout).toContain(`mosquitto_sub -h 127.0.0.1 -p ${device.broker.port} -v -t 'KINDLE/#'`);
  expect(first.stdout).not.toContain('ld.so');
  expect(device.rootIsReadOnly()).toBe(true);
  expect(added(factory, device.snapshot()).filter((path) => /^\/(etc|usr)/.test(path))).toEqual([JOB]);
  await device.expectWorking();

  expect(await device.cli('status')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('is running'),
  });
  expect((await device.cli('logs')).stdout).toBe(device.read('/var/run/kindle-mqtt/log'));
  const report = await device.cli('doctor');
  expect(report.code, report.output).toBe(0);
  expect(report.stdout).toMatch(/^ok .*battLevel/m);
  expect(report.output).not.toMatch(/G000SIMULATED000|ld\.so/);

  const pid = device.servicePid();
  device.write('/var/tmp/kindle-mqtt/left', '');
  expect((await device.cli('uninstall')).code).toBe(0);
  expect(device.has(`/proc/${pid}`)).toBe(false);
  expect(device.rootIsReadOnly()).toBe(true);
  const kept = ['/mnt/base-us/kindle-mqtt', '/mnt/base-us/kindle-mqtt/config.toml'];
  expect(added(factory, device.snapshot())).toEqual(kept);
  expect([...device.list('/var/run'), ...device.list('/var/tmp')].join()).not.toContain('kindle-mqtt');
  expect(await device.cli('status')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not installed'),
  });

  const purge = await device.cli('uninstall', ['--purge']);
  expect(purge).toMatchObject({ code: 0, stderr: expect.stringContaining('may still hold') });
  expect(device.snapshot()).toEqual(factory);
});

test(
  'an upgrade keeps the config and the runtime, mends a damaged one, and reports an absent broker',
  SLOW,
  async () => {
    const device = await bootDevice();
    let sent = 0;
    device.onChunk = (chunk) => {
      sent += chunk.length;
      return chunk;
    };
    await device.install();
    const edited = `${device.read(CONFIG)}\r\n# Mine.\r\n[device]\r\nprefix = "BEDROOM"\r\n`;
    device.write(CONFIG, edited);
    const sentAtFirst = sent;
    sent = 0;
    await device.install(['--bundle', await device.bundle({})]);
    expect(sent).toBeLessThan(sentAtFirst - 1_000_000);
    expect(device.read(CONFIG)).toBe(edited);
    expect(device.list(HOME)).toEqual(['current', 'kindle-mqtt', 'release-2', 'runtime-1', 'state']);
    expect(device.read('/var/test/mntroot')).toBe('rw\nro\n');
    expect(await device.status()).toContain('9.9.9 is running');
    await device.expectWorking('BEDROOM');

    await device.sh(`echo damage >>${HOME}/runtime-1/lib/libresolv.so.2`);
    const again = await device.install(['--broker', `127.0.0.1:${await freePort()}`]);
    expect(again.stdout).toContain('did NOT get through to the broker');
    expect(device.list(HOME)).toEqual(['current', 'kindle-mqtt', 'release-3', 'runtime-3', 'state']);
    expect(device.read(CONFIG)).toContain('# Mine.');
  },
);

test('a config that Notepad saved as .txt is the config', SLOW, async () => {
  const device = await bootDevice();
  const saved = `${CONFIG}.txt`;
  device.write(saved, `\ufeff[broker]\r\nurl = "${device.broker.url}"\r\n`);
  // With nothing but ssh and Node on the computer, and no folder for temporary files, as on Windows.
  const bare = { PATH: device.client, TMPDIR: '/nowhere', SHELL: '/nowhere' };
  expect((await device.install(['--prefix', 'NEW'], bare)).stdout).toContain(
    `Config: ${saved}, to be written`,
  );
  expect(device.read(saved)).toContain('NEW');
  await device.expectWorking('NEW');
  expect((await device.cli('doctor')).stdout).toMatch(/^ok +broker/m);
  expect((await device.cli('uninstall')).stdout).toContain(`${saved} stays`);
  expect(device.list('/mnt/us/kindle-mqtt')).toEqual(['config.toml.txt']);
});

test('awkward text stays text, the password stays secret, and a purge leaves nothing', SLOW, async () => {
  const awkward = `it's "a" $(mkdir /var/test/ran) \`mkdir /var/test/ran\` \\n é`;
  const [password, name, prefix] = [`s3cret ${awkward}`, `Anna ${awkward}`, `home/${awkward}`];
  const device = await bootDevice({ users: { 'anna k': password } });
  const factory = device.snapshot();
  const folder = scratch();
  writeFileSync(join(folder, 'password'), `${password}\n`);
  const askpass = `#!/bin/sh\necho asked >>${folder}/prompts\necho kindle\n`;
  writeFileSync(join(folder, 'askpass'), askpass, { mode: 0o755 });

  const { output } = await device.install(
    [
      ...['--broker', device.broker.url, '--username', 'anna k', '--password-file', join(folder, 'password')],
      ...['--name', name, '--prefix', prefix, '--ssh-option', 'PubkeyAuthentication=no'],
    ],
    { SSH_ASKPASS: join(folder, 'askpass'), SSH_ASKPASS_REQUIRE: 'force' },
  );
  expect(readFileSync(join(folder, 'prompts'), 'utf8')).toBe('asked\n');
  await device.expectWorking(prefix);
  const { messages } = await device.broker.subscribe('homeassistant/#');
  expect((await until(() => messages[0])).payload).toContain(JSON.stringify(name));
  expect(device.has('/var/test/ran')).toBe(false);

  const words = output.match(/mosquitto_sub (.*)/)[1];
  expect(execFileSync('sh', ['-c', `printf '%s\\n' ${words}`]).toString()).toContain(`\n${prefix}/#\n`);

  expect((await device.sh(`$bb stat -c %a ${HOME}/password`)).stdout).toBe('0\n');
  const holders = await device.sh('grep -rl s3cret /mnt/us /var/local /var/run /etc');
  expect(holders.stdout).toBe(`${HOME}/password\n`);
  const shown = [output, (await device.cli('doctor')).output, readFileSync(join(device.client, 'calls'))];
  expect(shown.join()).not.toContain('s3cret');

  expect(await device.cli('uninstall', ['--purge'])).toMatchObject({ code: 0, stderr: '' });
  expect(await device.broker.retained()).toEqual({});
  expect(device.snapshot()).toEqual(factory);
});

test('a bundle copied by hand installs itself', SLOW, async () => {
  const device = await bootDevice();
  const bundle = '/mnt/us/kindle-mqtt/bundle';
  cpSync(await device.bundle(), device.path(bundle), { recursive: true });
  const setUp = () =>
    device.sh(`cp ${bundle}/service/setup.sh /mnt/us/documents; sh /mnt/us/documents/setup.sh`);
  expect(await setUp()).toMatchObject({ code: 1, stdout: expect.stringContaining(`no ${CONFIG}`) });

  device.write(CONFIG, '[broker]\nurl = “curly”\n');
  expect(await setUp()).toMatchObject({ code: 1, stdout: expect.stringContaining('curly quotes') });
  expect(device.has(HOME)).toBe(false);

  device.write(CONFIG, `[broker]\nurl = "${device.broker.url}"\n`);
  await device.sh(`$bb find ${bundle} -type f -exec chmod 644 {} +`);
  expect(await setUp()).toMatchObject({ code: 0, stdout: expect.stringContaining('reached the broker') });
  await device.sh(`rm -r ${bundle}`);
  await device.expectWorking();

  expect((await device.sh(`${HOME}/kindle-mqtt uninstall`)).code).toBe(0);
  expect(device.list('/mnt/us/kindle-mqtt')).toEqual(['config.toml']);
  expect(device.has(HOME)).toBe(false);
});
