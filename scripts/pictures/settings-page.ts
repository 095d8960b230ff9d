// Pictures of the settings page on a phone, and of the Kindle's screen that leads to it. All values are examples.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { systemClock } from '../../src/common/clock.js';
import { PACKAGE_ROOT } from '../../src/common/package.js';
import type { FormValues } from '../../src/settings-page/protocol.js';
import { drawScreen } from '../../src/settings-page/screen/picture.js';
import { createPageServer, type Handlers } from '../../src/settings-page/server.js';
import { Session } from '../../src/settings-page/session.js';
import { launchChromium, PHONE } from './browser.js';

const EMPTY_FORM: FormValues = {
  broker: '',
  username: '',
  password: '',
  name: 'Kindle',
  prefix: 'KINDLE',
  timeZone: '',
  persistent: false,
  allow: [],
  details: true,
  highlights: false,
};

const notShown = (): Promise<never> => Promise.reject(new Error('The picture does not show this.'));

/** The answers of a Kindle that is not set up yet, on a network with a Home Assistant. */
const EXAMPLE_ANSWERS: Handlers = {
  settings: async () => ({ values: EMPTY_FORM, hasPassword: false }),
  state: async () => ({ running: false, battery: 87, charging: false, wifi: '4/5', log: [] }),
  discover: async () => [{ name: 'Home', address: '192.168.1.20' }],
  test: notShown,
  save: notShown,
  report: notShown,
  done: notShown,
};

async function photographPage(path: string): Promise<void> {
  const html = readFileSync(join(PACKAGE_ROOT, 'dist/device/settings.html'), 'utf8');
  const browser = await launchChromium();
  const session = new Session(systemClock);
  const server = createPageServer(html, session, EXAMPLE_ANSWERS);
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const page = await browser.newPage(PHONE);
    await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/#${session.code}`);
    await page.getByText('Battery 87%').waitFor();
    await page.getByRole('button', { name: '192.168.1.20' }).waitFor();
    await page.screenshot({ path });
  } finally {
    session.end('the picture is taken');
    server.close();
    await browser.close();
  }
}

export async function settingsPictures(folder: string): Promise<void> {
  const [shortAddress, code] = ['192.168.1.34:8321', '40719265'];
  const screen = drawScreen(
    { url: `http://${shortAddress}/#${code}`, shortAddress, code },
    { width: 1072, height: 1448 },
  );
  writeFileSync(join(folder, 'settings-screen.png'), screen);
  await photographPage(join(folder, 'settings-page.png'));
}
