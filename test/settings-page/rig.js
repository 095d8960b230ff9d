// The `settings` command as a process, and a client of its calls.
import { join } from 'node:path';
import jsQR from 'jsqr';
import { PNG } from 'pngjs';
import { onTestFinished } from 'vitest';
import { launchChromium, PHONE } from '../../scripts/pictures/browser.ts';
import { startOnDevice } from '../support/daemon.js';
import { scratch } from '../support/process.js';

/** The form as a Kindle with no config shows it, with a broker typed in. */
export const FORM = {
  broker: 'mqtt://broker.example:1883',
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

export async function startPage({ configPath = join(scratch(), 'config.toml'), args = [], ...options } = {}) {
  const call = ['settings', '--config', configPath, '--listen', '127.0.0.1:0', ...args];
  const server = await startOnDevice(call, options);
  await server.printed('type the code');
  const url = server.stdout.split('\n')[0];
  const [base, code] = url.split('#');
  return {
    ...{ server, url, base, code, configPath },
    async call(name, body = {}) {
      const headers = { Authorization: `Bearer ${code}` };
      const response = await fetch(`${base}api/${name}`, {
        method: 'POST',
        headers,
        body: JSON.stringify(body),
      });
      return response.json();
    },
  };
}

export function decodeQrCode(pngBytes) {
  const { data, width, height } = PNG.sync.read(pngBytes);
  return jsQR(new Uint8ClampedArray(data), width, height)?.data;
}

/** Chromium at a phone's size. `faults` gets each script error, each breach of the page's policy, and each request elsewhere. */
export async function openPhone(url) {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage(PHONE);
  page.setDefaultTimeout(120_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    'request',
    (request) => new URL(request.url()).host !== new URL(url).host && faults.push(request.url()),
  );
  await page.goto(url);
  return {
    page,
    faults,
    tap: (name) => page.getByRole('button', { name, exact: true }).tap(),
    sees: (text) => page.getByText(text).first().waitFor(),
    async fill(valuesByLabel) {
      for (const [label, value] of Object.entries(valuesByLabel))
        await page.getByLabel(new RegExp(`^${label}`)).fill(value);
    },
  };
}
