// The set-up file, the zip and the library's items, with what can go wrong for an owner, in the test root.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formText } from '../../src/deploy/settings-form.ts';
import { CRASHING } from '../deploy/bundles.js';
import { CONFIG, HOME, JOB, SLOW } from '../deploy/device.js';
import { until } from '../support/wait.js';
import { FORM, ownersKindle, PASSWORD } from './kindle.js';
import { fillIn } from './owner.js';

const ITEMS = ['settings', 'start', 'status', 'stop', 'uninstall'].map((item) => `kindle-mqtt-${item}.sh`);
const KUAL = '/mnt/us/extensions/kindle-mqtt';
/** Notes how the settings page is called. The page has tests of its own. */
const NOTED_PAGE = { 'service/settings.sh': () => 'echo "page $*" >>/var/test/page\n' };

const said = (code, pattern) => ({ code, stdout: expect.stringMatching(pattern) });
const inMemory = (device) => device.list('/var/run').filter((name) => name.startsWith('kindle-mqtt'));
const pageCalls = (device) =>
  device.has('/var/test/page') ? device.read('/var/test/page').match(/.+/g) : [];

test(
  'with no settings it installs, removes itself and opens the page; Uninstall takes two taps',
  SLOW,
  async () => {
    const device = await ownersKindle();
    const factory = device.snapshot();
    const file = await device.drop(NOTED_PAGE);
    expect(device.read(file)).toMatch(/^#!\/bin\/sh\n# Name: Set up kindle-mqtt 9\.9\.9\n/);
    device.write(file.replace(/.sh$/, '.sdr/position'), '');
    expect(await device.tap()).toMatchObject(
      said(0, /Installed kindle-mqtt 9.9.9. It waits for its settings/),
    );
    expect(pageCalls(device)).toEqual(['page --wait']);
    expect(device.list('/mnt/us/documents')).toEqual(['book.azw3', ...ITEMS]);
    expect(device.read('/var/test/set-properties')).toContain('com.lab126.scanner doFullScan 1');
    expect([device.has(JOB), device.rootIsReadOnly(), device.read(FORM)]).toEqual([true, true, formText()]);

    await device.reboot();
    await device.ended();
    expect(await device.tap('status')).toMatchObject(said(1, /not running.\nIt has no settings yet. Tap/));
    expect(await device.tap('start')).toMatchObject(said(1, /no settings yet/));
    await device.tapInKual(KUAL, 'Settings');
    expect(pageCalls(device)).toEqual(['page --wait', 'page ']);

    device.type({ ...device.login, password: 'wrong-one' });
    const refused = await device.tap('settings');
    expect(refused).toMatchObject(
      said(0, /FAIL .*moved off the drive.*did NOT get through.*Fill in its line/s),
    );
    expect([refused.stdout.includes('wrong-one'), await device.holders('wrong-one')]).toEqual([false, []]);
    device.type({ password: PASSWORD });
    expect(await device.tapInKual(KUAL, 'Settings')).toMatchObject(said(0, /reached the broker/));
    await device.expectWorking();

    // A first tap only warns, and one that lies long back does not count.
    device.write('/var/test/sleep-2', '0.1');
    const warning = said(0, /reading log.*tap Uninstall again/s);
    expect(await device.tap('uninstall')).toMatchObject(warning);
    device.write('/var/run/kindle-mqtt.uninstall', '-121\n');
    expect(await device.tapInKual(KUAL, 'Uninstall')).toMatchObject(warning);
    expect(device.daemons()).toHaveLength(1);
    device.write('/var/test/page', '');
    expect(await device.tap('uninstall')).toMatchObject(said(0, /Removed kindle-mqtt/));
    await device.ended();
    expect(pageCalls(device)).toEqual(['page stop']);
    const left = Object.keys(device.snapshot()).filter((path) => !(path in factory));
    expect(left).toEqual(['/mnt/base-us/kindle-mqtt', '/mnt/base-us/kindle-mqtt/config.toml']);
    expect([inMemory(device), device.rootIsReadOnly()]).toEqual([[], true]);

    // The config names a password that has gone with the rest, so a new install asks again.
    await device.drop(NOTED_PAGE);
    expect(await device.tap()).toMatchObject(said(0, /It waits for its settings/));
    expect(pageCalls(device)).toEqual(['page stop', 'page --wait']);
    await device.reboot();
    await expect
      .poll(device.status, { timeout: 45_000, interval: 300 })
      .toMatch(/not running.\nIt ended with this error: .*password/);
  },
);

test('a zip with a typo in the form, copies of the form, and upgrades through KUAL', SLOW, async () => {
  const device = await ownersKindle();
  const extracted = '/mnt/us/kindle-mqtt-1.2.3 (1)'; // What Extract All makes.
  const form = `${extracted}/kindle-mqtt-setup/settings.txt`;
  await device.unzip(extracted);
  await device.drop();
  device.write(`${extracted}/kindle-mqtt-setup/._settings.txt`, '\0\x05');
  device.write(`${extracted}/kindle-mqtt-setup/no-autostart.txt`, '');
  device.write(form, `${device.read(form)}port = 1884\r\n`);
  expect(await device.tap()).toMatchObject(
    said(2, /Installed.*settings.txt, line \d+: the port.*: Settings/s),
  );
  expect([device.has(CONFIG), device.remounts()]).toEqual([false, []]);

  // Notepad's "Unicode", under a doubled extension, and copies in all the usual places.
  const typed = { ...device.login, name: 'Zoë' };
  device.write(form, formText());
  device.write('/mnt/us/documents/settings.txt.txt', Buffer.from(fillIn(formText(), typed), 'utf16le'));
  const copies = [
    `${form}.bak`,
    `${form}.sb-1/settings.txt`,
    '/mnt/us/kindle-mqtt-setup/Copy of settings.txt',
  ];
  for (const copy of [...copies, '/mnt/us/.Trashes/501/settings.txt']) device.type(typed, copy);
  device.write('/mnt/us/settings.txt', "Another program's");
  device.write('/mnt/us/kindle-mqtt/my settings.txt', "The owner's notes");
  expect(await device.holders('Q2 #')).toHaveLength(5);
  expect(await device.tap('settings')).toMatchObject(said(0, /moved off the drive.*reached the broker/s));
  expect(await device.holders('Q2 #')).toEqual([]);
  await device.expectWorking();

  const config = `${device.read(CONFIG)}\n# The owner's own line\n`;
  device.write(CONFIG, config);
  const upgrade = async (changes) => {
    await device.unzip('/mnt/us/extensions', changes);
    return device.tapInKual('/mnt/us/extensions/kindle-mqtt-setup', 'Set up');
  };
  expect(await upgrade(CRASHING)).toMatchObject(said(1, /did not stay up.*the earlier version stays/));
  expect(await upgrade(NOTED_PAGE)).toMatchObject(
    said(0, /each restart.*9.9.9. The Kindle reached the broker/),
  );
  expect([device.read(CONFIG), device.read(`${HOME}/password`)]).toEqual([config, `${PASSWORD}\n`]);
  expect([pageCalls(device), device.remounts()]).toEqual([[], []]);
  expect(device.list('/mnt/us')).toEqual([
    '.Trashes',
    'documents',
    'extensions',
    'kindle-mqtt',
    'settings.txt',
  ]);
  expect(device.list('/mnt/us/documents')).toEqual(['book.azw3', ...ITEMS]);
  expect(device.has('/mnt/us/kindle-mqtt/my settings.txt')).toBe(true);
  expect(device.list('/mnt/us/extensions')).toEqual(['kindle-mqtt']);
});

test("the launcher's SIGKILL does not stop a set-up that has begun", SLOW, async () => {
  const device = await ownersKindle();
  const file = await device.drop();
  device.type(device.login, '/mnt/us/kindle-mqtt-setup/settings.txt');
  await device.sh(`sh ${file} >/dev/null & until [ -d ${HOME} ]; do sleep 1; done; kill -KILL 0`);
  const log = '/mnt/us/kindle-mqtt/setup.log';
  await until(() => device.has(log) && device.read(log).includes('reached the broker'), undefined, 180_000);
  expect([device.has(file), device.has('/mnt/us/kindle-mqtt-setup')]).toEqual([false, false]);
});

test('a file that is cut short or damaged, and a Kindle with no room, change nothing', SLOW, async () => {
  const device = await ownersKindle({ internalMb: 8 });
  const file = await device.drop();
  const whole = readFileSync(device.path(file));
  const damaged = Buffer.from(whole).fill(0, whole.length - 4096);
  for (const bytes of [whole.subarray(0, 4096), whole.subarray(0, -1), damaged]) {
    device.write(file, bytes);
    expect(await device.tap()).toMatchObject(said(1, /cut short or is damaged/));
  }

  device.write(file, whole);
  device.type(device.login, '/mnt/us/settings.txt');
  expect(await device.tap()).toMatchObject(said(1, /Free some space.*password is still on the drive/s));
  // With the drive full too, there is no room for a log, and the screen still says why.
  await device.sh(
    '$bb mount -o remount,size=64m /var/local; rm -r /mnt/us/kindle-mqtt; cat /dev/zero >/mnt/us/filler',
  );
  expect(await device.tap()).toMatchObject(said(1, /USB drive has 0 MB free/));
  expect([device.has(HOME), device.has(file), inMemory(device)]).toEqual([false, true, []]);
});
