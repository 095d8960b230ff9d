// The page in Chromium at a phone's size. kindle.test.js follows an owner's first set-up.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { startMosquitto } from '../support/mosquitto.js';
import { scratch } from '../support/process.js';
import { openPhone, startPage } from './rig.js';

const MARKUP = `<img src=x onerror=document.title=1></textarea>${'w'.repeat(80)}`;

test('an owner types the code, changes the settings and copies the report', { tags: ['slow'] }, async () => {
  const broker = await startMosquitto({ users: { kindle: 'hunter2' } });
  const [configPath, logFile] = ['config.toml', 'log'].map((name) => join(scratch(), name));
  const login = `url = "${broker.url}"\nusername = "kindle"\npassword = "hunter2"`;
  writeFileSync(
    configPath,
    `[broker]\n${login}\n[device]\nname = "${MARKUP}"\n[reading]\ntime_zone = "Asia/Tokyo"\n`,
  );
  writeFileSync(logFile, `${MARKUP}\n`);
  const { base, code, server } = await startPage({ configPath, args: ['--log-file', logFile] });
  const { page, faults, tap, sees, fill } = await openPhone(base);
  const answers = [];
  page.on('response', (response) => answers.push(response.text().catch(() => '')));

  for (const [typed, answer] of [
    ['123', 'eight digits'],
    [code.replace(/\d/, (digit) => (Number(digit) + 1) % 10), '4 tries are left'],
    [`${code.slice(0, 4)} ${code.slice(4)}`, 'The service is not running'],
  ]) {
    await fill({ 'Type the code': typed });
    await tap('Open');
    await sees(answer);
  }
  // On loopback the page sends no mDNS query. network.test.js has the real answer.
  await page.route('**/api/discover', (route) =>
    route.fulfill({ json: [{ name: MARKUP, address: '127.0.0.2' }] }),
  );
  await page.reload();
  const suggestion = page.getByRole('button', { name: MARKUP });
  await suggestion.waitFor();
  await page.locator('#log').getByText(MARKUP).waitFor();
  expect(await page.getByLabel(/^Name/).inputValue()).toBe(MARKUP);
  expect(await page.locator('img').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);

  await suggestion.tap();
  expect(await page.getByLabel('Address').inputValue()).toBe('127.0.0.2');
  await tap('Test');
  await sees('so type the password again');
  await fill({ Address: broker.url });
  await tap('Test');
  await sees('The test passed');

  const stayConnected = page.getByLabel('Stay connected');
  await page.getByLabel('Page turns').check();
  expect([await stayConnected.isChecked(), await stayConnected.isDisabled()]).toEqual([true, true]);
  await page.getByLabel('Page turns').uncheck();
  expect(await stayConnected.isChecked()).toBe(false);
  for (const control of await page.locator('[name=allow]').all()) await control.check();
  await page.getByLabel('Share my highlights').check();
  await page.getByLabel('Share what I read').uncheck();
  expect(await page.getByLabel('Time zone').inputValue()).toBe('Asia/Tokyo');
  await tap('Use Europe/Berlin, as this browser does');

  const question = page
    .waitForEvent('dialog')
    .then((dialog) => dialog.dismiss().then(() => dialog.message()));
  await tap('Done');
  expect(await question).toContain('not saved');
  await tap('Save');
  await sees(/^Saved$/);
  expect(await loadSettings(configPath)).toMatchObject({
    broker: { mode: 'persistent' },
    allow: ['screen', 'frontlight', 'warmth', 'message', 'page', 'night_mode'],
    reading: { details: false, highlights: true, timeZone: 'Europe/Berlin' },
  });

  await tap('Make a report');
  await tap('Copy');
  await page.context().grantPermissions(['clipboard-read']);
  expect(await page.evaluate(() => navigator.clipboard.readText())).toMatch(/^ok +login: accepted/m);

  await tap('Done');
  await sees('The page is closed');
  expect(await server.exited).toBe(0);
  expect((await Promise.all(answers)).join()).not.toContain('hunter2');
  expect(faults).toEqual([]);
});
