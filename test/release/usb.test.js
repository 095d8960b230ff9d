// What can go wrong for an owner with the zip or the KPM package, in the test root.
import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { append } from '../deploy/bundles.js';
import { CONFIG, HOME, JOB, SLOW } from '../deploy/device.js';
import { until } from '../support/wait.js';
import { FORM, ITEM, ownersKindle, PACKAGE, PASSWORD, SETUP } from './kindle.js';
import { fillIn } from './owner.js';

const said = (code, pattern) => ({ code, stdout: expect.stringMatching(pattern) });

function expectTidy(device) {
  const scriptlets = ['start', 'status', 'stop'].map((action) => `kindle-mqtt-${action}.sh`);
  expect(device.list('/mnt/us')).toEqual([
    '.Trashes',
    'documents',
    'extensions',
    'kindle-mqtt',
    'settings.txt',
  ]);
  expect(device.list('/mnt/us/documents')).toEqual(['book.azw3', ...scriptlets]);
  expect(device.list('/mnt/us/extensions')).toEqual(['kindle-mqtt']);
  expect([device.has(JOB), device.rootIsReadOnly()]).toEqual([true, true]);
}

test('a typo, a wrong password, the right one, and an upgrade through KUAL', SLOW, async () => {
  const device = await ownersKindle();
  await device.unzip();
  for (const path of [`${SETUP}/._settings.txt`, `${SETUP}/bundle/service/._common.sh`])
    device.write(path, '\0\x05');
  const blank = device.read(FORM);
  device.type({ broker: 'my broker' });
  expect(await device.tap()).toMatchObject(said(2, /settings.txt: .*again/s));
  expect(device.has(HOME)).toBe(false);

  // Notepad's "Unicode", under a doubled extension, and copies in all the usual places.
  const typed = { ...device.login, password: 'wrong-one', name: 'Zoë' };
  device.write(FORM, blank);
  device.write(`${FORM}.txt`, Buffer.from(fillIn(blank, typed), 'utf16le'));
  const copies = [`${FORM}.bak`, `${SETUP}/Copy of settings.txt`, `${FORM}.sb-1/settings.txt`];
  for (const copy of [...copies, '/mnt/us/.Trashes/501/settings.txt'])
    device.write(copy, fillIn(blank, typed));
  device.write('/mnt/us/settings.txt', "Another program's");
  expect(await device.holders('wrong-one')).toHaveLength(5);
  const refused = await device.tap();
  expect(refused).toMatchObject(said(0, /FAIL login.*did NOT get through.*moved off the drive.*correct /s));
  expect(refused.stdout).not.toContain('wrong-one');
  expect(await device.holders('wrong-one')).toEqual([]);
  expect(device.list(`${HOME}/release-1/service`)).not.toContain('._common.sh');
  expect(device.list(SETUP)).toEqual(['kindle-mqtt-setup.sh', 'settings.txt']);
  expect(device.read(FORM)).toBe(fillIn(blank, { ...typed, password: '' }));

  device.type({ password: PASSWORD });
  expect(await device.tap()).toMatchObject(said(0, /reached the broker/));
  await device.expectWorking();
  expectTidy(device);

  const config = `${device.read(CONFIG)}\n# The owner's own line\n`;
  device.write(CONFIG, config);
  await device.unzip({});
  const extension = '/mnt/us/extensions/kindle-mqtt-setup';
  const [{ action, params }] = JSON.parse(device.read(`${extension}/menu.json`)).items;
  expect((await device.sh(`cd ${extension} && ${action} ${params}`)).code).toBe(0);
  expect(device.read('/var/test/screen').replace(/\s+/g, ' ')).toContain(
    '9.9.9. The Kindle reached the broker.',
  );
  expect([device.read(CONFIG), device.read(`${HOME}/password`)]).toEqual([config, `${PASSWORD}\n`]);
  expectTidy(device);
});

test("the launcher's SIGKILL does not stop a set-up that has begun", SLOW, async () => {
  const device = await ownersKindle();
  await device.unzip();
  device.type();
  await device.sh(`setsid sh -c 'sh ${ITEM} & until [ -d ${HOME} ]; do sleep 1; done; kill -KILL 0'`);
  await until(() => !device.has(SETUP), undefined, 180_000);
  expect(device.read('/mnt/us/kindle-mqtt/setup.log')).toContain('reached the broker');
});

test('a failed install keeps the form, and a missing folder is named', SLOW, async () => {
  const device = await ownersKindle({ internalMb: 8 });
  await device.unzip();
  device.type();
  expect(await device.tap()).toMatchObject(said(1, /Free some space.*password is still on the drive/s));
  expect(await device.holders('Q2 #')).toEqual([device.path(FORM)]);
  rmSync(device.path(SETUP), { recursive: true });
  expect(await device.tap()).toMatchObject(said(1, /^Copy the zip's folder/));
});

test('a Kindle that the zip does not fit is told so', SLOW, async () => {
  const device = await ownersKindle({ machine: 'armv6l' });
  await device.unzip();
  expect(await device.tap()).toMatchObject(said(1, /older than ARMv7/));
});

test(
  'KPM: upgrades, good and bad, keep the settings, and no hook or later zip touches the root',
  SLOW,
  async () => {
    const device = await ownersKindle();
    await device.unpackPackage();
    await device.hook('install.sh');
    device.type({ ...device.login, prefix: 'FIRST' });
    await device.broker.stop();
    expect(await device.tap()).toMatchObject(said(0, /after each restart.*did NOT get through/s));
    await device.broker.start();
    const config = device.read(CONFIG).replace('FIRST', 'EDITED');
    device.write(CONFIG, config);

    const upgrade = async (changes) => {
      expect((await device.hook('uninstall.sh upgrade')).code).toBe(0);
      await device.unpackPackage(changes);
      return device.hook('install.sh upgrade');
    };
    // The form that was left behind still says FIRST.
    expect(await upgrade({})).toMatchObject(said(0, /9.9.9. The Kindle reached the broker/));
    expect([device.read(CONFIG), device.has(SETUP), device.has(ITEM)]).toEqual([config, false, false]);

    const failsSelfTest = append('\nif (process.argv.includes("lipc")) process.exit(1);');
    expect(await upgrade({ 'app/main.cjs': failsSelfTest })).toMatchObject(said(1, /earlier version stays/));
    expect((await device.hook('uninstall.sh')).code).toBe(0); // As KPM does after a failure.
    expect(device.has(`${SETUP}/bundle`)).toBe(false);
    rmSync(device.path(`${PACKAGE}/failed`));

    await device.unzip();
    expect(await device.tap()).toMatchObject(said(0, /reached the broker/));
    await device.reboot();
    expect(await device.hook('launch.sh')).toMatchObject(said(0, /is running/));
    await device.expectWorking('EDITED');

    expect((await device.hook('uninstall.sh')).code).toBe(0);
    expect(device.list('/mnt/us')).toEqual(['documents', 'kindle-mqtt', 'kmc']);
    expect([device.list('/mnt/us/documents'), device.list('/mnt/us/kindle-mqtt')]).toEqual([
      ['book.azw3'],
      ['config.toml'],
    ]);
    expect([device.has(HOME), device.has(JOB), device.remounts()]).toEqual([false, false, []]);
  },
);
