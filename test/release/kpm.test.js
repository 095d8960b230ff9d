// The hooks of the KPM package, called as KPM 0.2.2 calls them. Each result is what reached the screen.
import { rmSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { append, NEW_JOB } from '../deploy/bundles.js';
import { CONFIG, HOME, JOB, SLOW } from '../deploy/device.js';
import { ownersKindle, PACKAGE } from './kindle.js';

const OPTIONS = { ...SLOW, tags: ['slow'] };

const drawn = (code, pattern) => ({ code, stdout: expect.stringMatching(pattern) });
const setupFiles = (device) => device.list(PACKAGE).filter((name) => name.startsWith('kindle-mqtt-'));

test(
  'the hooks speak on the screen, outlast a failed upgrade, and never touch the root',
  OPTIONS,
  async () => {
    const device = await ownersKindle();
    await device.unpackPackage();
    truncateSync(device.path(`${PACKAGE}/${setupFiles(device)[0]}`), 1_000_000); // The drive filled up.
    expect(await device.hook('install.sh')).toMatchObject(drawn(1, /cut short.*has room/));

    // The test root has no Wi-Fi, so the page cannot open.
    await device.unpackPackage();
    expect(await device.hook('install.sh')).toMatchObject(
      drawn(0, /after each restart.*fill in .*settings.txt/),
    );
    expect(setupFiles(device)).toEqual([]);
    device.type();
    expect(await device.hook('launch.sh')).toMatchObject(drawn(0, /reached the broker/));

    // With an exit code of 1, KPM would forget the package while the earlier version runs on.
    expect((await device.hook('uninstall.sh upgrade')).code).toBe(0);
    const failsSelfTest = append('\nif (process.argv.includes("lipc")) process.exit(1);');
    await device.unpackPackage({ 'app/main.cjs': failsSelfTest });
    expect(await device.hook('install.sh')).toMatchObject(
      drawn(0, /self-test failed.*earlier version stays/),
    );
    expect(setupFiles(device)).toEqual([]);

    await device.reboot();
    expect(await device.hook('launch.sh')).toMatchObject(drawn(0, /is running/));
    await device.expectWorking();
    expect(await device.hook('uninstall.sh')).toMatchObject(drawn(0, /Removed kindle-mqtt/));
    expect(device.list('/mnt/us')).toEqual(['documents', 'kindle-mqtt', 'kmc']);
    expect(device.list('/mnt/us/documents')).toEqual(['book.azw3']);
    expect(device.list('/mnt/us/kindle-mqtt')).toEqual(['config.toml']);
    expect([device.has(HOME), device.has(JOB), device.remounts()]).toEqual([false, false, []]);
  },
);

test(
  'over an installation that starts at boot, the package leaves it starting at boot',
  OPTIONS,
  async () => {
    const device = await ownersKindle({ users: undefined });
    await device.install();
    rmSync(device.path('/var/test/mntroot'));
    // Version 0.2.0 left the form that it had applied on the drive, with a copy to recognise it by.
    for (const path of ['/mnt/us/kindle-mqtt-setup/settings.txt', `${HOME}/applied-settings`])
      device.type({ prefix: 'EARLIER' }, path);

    await device.unpackPackage(NEW_JOB);
    const { stdout } = await device.hook('install.sh');
    expect(stdout).toContain('9.9.9. The Kindle reached the broker');
    expect(stdout).not.toContain('after each restart');
    expect(device.read(CONFIG)).not.toContain('EARLIER');
    await device.reboot();
    await device.expectWorking();
    await device.hook('launch.sh');
    expect(await device.hook('uninstall.sh')).toMatchObject(drawn(0, /where it does nothing/));
    expect(device.remounts()).toEqual([]);
  },
);
