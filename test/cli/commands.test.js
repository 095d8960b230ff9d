import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { computerCommands } from '../../src/cli/computer-commands.ts';
import { dispatch, exitCodeOf } from '../../src/cli/main.ts';
import { POWERD } from '../../src/lipc/catalogue.ts';
import { startKindle } from '../support/bus.js';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { COMPUTER_SCRIPT, runOnDevice, startOnDevice } from '../support/daemon.js';
import { startMosquitto } from '../support/mosquitto.js';
import { freePort, ROOT, run, scratch } from '../support/process.js';

const onComputer = (args, env) =>
  run(process.execPath, [COMPUTER_SCRIPT, ...args], { env: { KINDLE_MQTT_ADDON: '/none', ...env } });

test('--version is the version of the package, and --help lists commands that each have their own', async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await runOnDevice(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  const printed = (...args) => dispatch(computerCommands, args).then(() => log.mock.lastCall[0]);
  const names = Array.from((await printed('--help')).matchAll(/^ {2}(\w+)/gm), ([, name]) => name);
  expect(names.sort().join(' ')).toBe(
    'bundle check demo doctor forget get install logs props publish run set settings status uninstall watch',
  );
  for (const name of names) expect(await printed(name, '--help')).toContain(`Usage: kindle-mqtt ${name}`);
});

test.for([
  ['', /A command is missing/],
  ['pubilsh', /Did you mean "publish"/],
  ['run', /run needs --config FILE/],
  ['run --config', /--config needs a value/],
  ['run --confg a', /Did you mean "config"/],
  ['run --config a --config b', /twice/],
  ['check --config /none/config.toml', /does not exist/],
  ['get com.lab126.powerd', /get needs PROPERTY/],
  ['get powerd battLevel', /not a service name/],
  ['watch com.lab126.powerd no-such', /not an event or property name/],
  ['publish --broker 127.0.0.1:1 a b c', /too many arguments/],
  ['publish --broker 127.0.0.1:1 a/# b', /has a \+ or #/],
  ['publish --broker ws://k:hunter2@127.0.0.1 a b', /must start with mqtt/],
  ['publish --broker 127.0.0.1:1 --password=hunter2 a b', /Did you mean "password-file"/],
  ['publish --broker 127.0.0.1:1 --qos 2 a b', /--qos takes 0 or 1/],
  ['demo --broker ws://127.0.0.1', /must start with mqtt/],
])('"%s" is a wrong call, whose message has the cause and no secret', async ([line, message]) => {
  const error = await dispatch(computerCommands, line.split(' ').filter(Boolean)).catch((thrown) => thrown);
  expect([exitCodeOf(error), error.message]).toEqual([2, expect.stringMatching(message)]);
  expect(error.message).not.toContain('hunter2');
});

test('a wrong call exits with 2, and prints one line with no stack', async () => {
  expect(await onComputer(['pubilsh'])).toEqual({
    code: 2,
    stdout: '',
    stderr: 'kindle-mqtt: There is no command "pubilsh" here. Did you mean "publish"?\n',
  });
});

test('get, set and props work on known and unknown services, as text and as JSON', async () => {
  const { bus, kindle } = await startKindle();
  const toy = await kindle.addService('org.example.toy', {
    label: { value: 'a', access: 'rw' },
    dial: { value: 1, access: 'w' },
  });
  const say = async (...args) => (await runOnDevice(args, { bus })).stdout;
  expect(await say('get', POWERD, 'battLevel')).toBe('87\n');
  expect(await say('get', '--json', 'com.lab126.wifid', 'signalStrength')).toBe('"4/5\\n"\n');
  await say('set', toy.name, 'label', '42');
  await say('set', toy.name, 'dial', '-7');
  expect([toy.get('label'), toy.get('dial')]).toEqual(['42', -7]);
  expect(await say('props', toy.name)).toBe('rw Str label\n-w Int dial\n');
  expect(JSON.parse(await say('props', toy.name, '--json'))[1]).toEqual({
    name: 'dial',
    type: 'Int',
    readable: false,
    writable: true,
  });

  const failure = async (...args) =>
    runOnDevice(args, { bus }).then(({ code, stderr }) => `${code} ${stderr}`);
  expect(await failure('set', POWERD, 'battLevel', '5')).toMatch(/^1 .*battLevel.*lipcErrAccessNotAllowed/);
  expect(await failure('set', POWERD, 'flIntensity', 'bright')).toMatch(/^2 .*is an integer/);
  expect(await failure('get', 'org.example.none', 'x')).toMatch(/^1 .*not on the bus/);
});

test('watch prints events until it is interrupted, or the bus goes', async () => {
  const { bus, kindle } = await startKindle();
  const all = await startOnDevice(['watch'], { bus });
  const one = await startOnDevice(['watch', POWERD, 'outOfScreenSaver', '--json'], { bus });
  for (const watcher of [all, one]) await watcher.printed('Watching');
  kindle.sleep();
  kindle.wake();
  kindle.dropWifi();
  await all.printed('com.lab126.wifid cmStateChange "NA"\n');
  await one.printed('}\n');
  expect(all.stdout).toContain('com.lab126.powerd goingToScreenSaver 4\n');
  expect(JSON.parse(one.stdout)).toEqual({ service: POWERD, event: 'outOfScreenSaver', params: [6] });
  expect(await one.stop('SIGINT')).toBe(0);
  await bus.stop();
  expect(await all.exited).toBe(1);
});

test('publish takes its password from a file or the environment, and needs nothing native', async () => {
  const broker = await startMosquitto({ users: { kindle: 'a "b" c' } });
  const file = join(scratch(), 'password');
  writeFileSync(file, 'a "b" c\n');
  const publish = (args, env) => onComputer(['publish', '--broker', broker.url, '--retain', ...args], env);
  await publish(['--username', 'kindle', '--password-file', file, 'a', '-5']);
  await publish(['--username=kindle', '--qos', '1', '--', 'b', '--help'], {
    KINDLE_MQTT_PASSWORD: 'a "b" c',
  });
  expect(await broker.retained()).toEqual({ a: '-5', b: '--help' });
  expect(await publish(['c', 'd'])).toMatchObject({ code: 1, stderr: expect.stringContaining('anonymous') });
  const nobody = await onComputer(['publish', '--broker', `127.0.0.1:${await freePort()}`, 'a', 'b']);
  expect(nobody).toMatchObject({ code: 1, stderr: expect.stringContaining('the Kindle itself') });
});

test('publish speaks TLS from the device, and verifies', async () => {
  const certificates = makeCertificates();
  const { port } = await startMosquitto({ settings: tlsSettings(certificates) });
  const args = ['publish', '--broker', `mqtts://localhost:${port}`, '--timeout', '100', 'a', 'b'];
  expect(await runOnDevice([...args, '--ca-file', certificates.ca])).toMatchObject({ code: 0 });
  expect(await runOnDevice(args)).toMatchObject({ code: 1, stderr: expect.stringContaining('not trusted') });
});

test('check prints the settings in force, without the password', async () => {
  const file = join(scratch(), 'config.toml');
  writeFileSync(file, '[broker]\nurl = "kindle:hunter2@broker.example"');
  const { code, stdout } = await runOnDevice(['check', '--config', file]);
  expect(code).toBe(0);
  expect(stdout).toContain('url = "mqtt://broker.example:1883"\nusername = "kindle"\npassword = "(hidden)"');
  expect(stdout).toContain('prefix = "KINDLE"');
  expect(stdout).not.toContain('hunter2');
});
