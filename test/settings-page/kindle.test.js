// An owner's way through the test root: the release's one file, the picture on the screen, and the page on a phone.
import { readFileSync, rmSync } from 'node:fs';
import { PNG } from 'pngjs';
import { expect, test } from 'vitest';
import { CONFIG, SLOW } from '../deploy/device.js';
import { ownersKindle, PASSWORD } from '../release/kindle.js';
import { freePort } from '../support/process.js';
import { until } from '../support/wait.js';
import { decodeQrCode, openPhone } from './rig.js';

const DRAWN = '/var/test/drawn.png';
const RULES = '/var/test/rules';
const SHOW_PICTURE = `cp "$picture" ${DRAWN}.new && mv ${DRAWN}.new ${DRAWN}`;

const FBINK = `#!/bin/sh
while [ $# -gt 0 ] && [ "$1" != -g ]; do shift; done
picture=\${2#file=} && picture=\${picture%%,*} && ${SHOW_PICTURE}
`;
const STUBS = {
  '/usr/sbin/eips': `#!/bin/sh
case $1 in
  -i) printf '  xres:  758  yres:  1024\\n  xres_virtual:  768  yres_virtual:  6144\\n' ;;
  -f) picture=$3 && [ "$2" = -g ] && ${SHOW_PICTURE} ;;
esac
`,
  // network.test.js has the real one. Like it, this fails to delete a rule that is not there.
  '/usr/sbin/iptables': `#!/bin/sh
action=$1 && shift
case $action in
  -I) echo "$*" >>${RULES} ;;
  -D) grep -qxF "$*" ${RULES} && { grep -vxF "$*" ${RULES} >${RULES}.new; mv ${RULES}.new ${RULES}; } ;;
esac
`,
};

async function kindleWithScreen(options) {
  const device = await ownersKindle({ files: STUBS, ...options });
  device.write(RULES, '');
  const port = await freePort();
  return Object.assign(device, {
    port,
    listenOnLoopback: `KINDLE_MQTT_PAGE_LISTEN=127.0.0.1:${port}`,
    /** Waits for a picture, and takes it off the screen. */
    async takePicture() {
      await until(() => device.has(DRAWN), undefined, 400_000);
      const bytes = readFileSync(device.path(DRAWN));
      rmSync(device.path(DRAWN));
      return bytes;
    },
  });
}

test('drop the file, tap it, scan the code and fill in the page: the cover is on the broker', {
  ...SLOW,
  tags: ['slow', 'emulator'],
}, async () => {
  const device = await kindleWithScreen({ emulated: true });
  device.write('/mnt/us/libkh/bin/fbink', FBINK);
  await device.sh('chmod 755 /mnt/us/libkh/bin/fbink');
  await device.drop();
  const tapping = device.tap(undefined, device.listenOnLoopback);
  const url = decodeQrCode(await device.takePicture());
  expect(url).toMatch(new RegExp(`^http://127.0.0.1:${device.port}/#\\d{8}$`));
  expect(device.read(RULES)).toContain(`INPUT -p tcp --dport ${device.port} -j ACCEPT`);

  const { page, faults, tap, sees, fill } = await openPhone(url);
  await sees('Battery 87%');
  expect(page.url()).not.toContain('#');
  await fill({
    Address: `127.0.0.1:${device.broker.port}`,
    'User name': 'kindle',
    Password: 'wrong',
    Name: 'Zoë',
  });
  await tap('Test');
  await sees(/login: .*not authorized/);
  expect([device.has(CONFIG), device.daemons()]).toEqual([false, []]);
  await fill({ Password: PASSWORD });
  await tap('Test');
  await sees('The test passed');
  await tap('Save');
  await sees('It has started with these settings');
  await sees('The service is running');
  await page.locator('#log').getByText('has started').waitFor();
  await page
    .locator('#state-broker')
    .getByText(/took|taken/)
    .waitFor();
  expect(device.read(CONFIG)).toMatch(/name = "Zoë".*time_zone = "Europe\/Berlin"/s);

  const daemons = device.daemons();
  const subscriber = await device.broker.subscribe('KINDLE/LISTENING');
  await page.getByLabel('Front light').check();
  await tap('Save');
  await sees('It uses the new settings');
  await subscriber.sees('KINDLE/LISTENING', '1');
  expect(device.daemons()).toEqual(daemons);

  await tap('Done');
  await sees('The page is closed');
  const code = url.split('#')[1];
  expect(await tapping).toMatchObject({ code: 0, stdout: expect.not.stringContaining('type the code') });
  await device.expectWorking();
  expect([device.read(RULES), faults]).toEqual(['', []]);
  expect([
    await device.holders('Q2 #'),
    await device.holders(`${code.slice(0, 4)} ${code.slice(4)}`),
  ]).toEqual([[], []]);
});

test('without fbink, eips draws the picture, and sleep or an uninstall takes the page and its rules away', {
  ...SLOW,
  tags: ['slow'],
}, async () => {
  const device = await kindleWithScreen();
  await device.install();
  const tapping = device.tap('settings', device.listenOnLoopback);
  expect(PNG.sync.read(await device.takePicture())).toMatchObject({ width: 758, height: 1024 });
  device.kindle.sleep();
  expect(await tapping).toMatchObject({ code: 0 });
  expect(device.read(RULES)).toBe('');
  device.kindle.wake();

  // This is how KUAL opens it: the output is read to its end, and the page must outlast that.
  const command = `${device.listenOnLoopback} /var/local/kindle-mqtt/kindle-mqtt`;
  expect(await device.sh(`said=$(${command} settings 2>&1) && echo "$said"`)).toMatchObject({
    code: 0,
    stdout: '\n',
  });
  expect((await fetch(decodeQrCode(await device.takePicture()))).status).toBe(200);
  expect(await device.sh(`${command} uninstall`)).toMatchObject({ code: 0 });
  await device.ended();
  expect([device.read(RULES), device.has('/var/run/kindle-mqtt')]).toEqual(['', false]);
});
