import { expect, test } from 'vitest';
import { COMPUTER_SCRIPT } from '../support/daemon.js';
import { startMosquitto } from '../support/mosquitto.js';
import { run, start } from '../support/process.js';

const demo = (...args) => run(process.execPath, [COMPUTER_SCRIPT, 'demo', ...args]);
const screens = (output) => Array.from(output.matchAll(/SCREEN_STATE +(\d)/g), ([, value]) => value).join('');

test('without a terminal the demo plays an evening on aedes, and exits 0', { tags: ['slow'] }, async () => {
  const { code, stdout, stderr } = await demo();
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(screens(stdout)).toMatch(/^101+0$/);
  expect(stdout).toMatch(/BOOK_AUTHOR +Herman Melville.*BOOK_COVER +\(a JPEG.*BOOK_PROGRESS +34.5/s);
  expect(stdout).toMatch(/streak of 7 days, and 1 book finished\n( +\d{4}-\d\d-\d\d +\d+ min #+\n){7}/);
  expect(stdout).toMatch(/no Wi-Fi yet\s+Wi-Fi is back/);
});

test("on the user's broker it keeps off a real Kindle's topics, and leaves nothing behind", {
  tags: ['slow'],
}, async () => {
  const broker = await startMosquitto();
  const seen = await broker.subscribe();
  await seen.client.publishAsync('KINDLE/SCREEN_STATE', 'real', { retain: true, qos: 1 });
  expect((await demo('--broker', broker.url)).code).toBe(0);
  expect(seen.values('KINDLE_DEMO/SCREEN_STATE').slice(0, 3)).toEqual(['1', '0', '1']);
  expect(await broker.retained()).toEqual({ 'KINDLE/SCREEN_STATE': 'real' });
});

test('on a terminal, keys work the cover, the charger, Wi-Fi, KOReader and messages', async () => {
  const terminal = start('script', ['-qec', 'exec "$NODE" "$SCRIPT" demo', '/dev/null'], {
    env: { NODE: process.execPath, SCRIPT: COMPUTER_SCRIPT, SHELL: '/bin/sh' },
  });
  await terminal.printed('Keys:');
  for (const [keys, effect] of [
    ['c', /SCREEN_STATE +0/],
    ['p', /CHARGING +1/],
    ['wc', /Wi-Fi is cut\s+The cover opens/],
    ['w', /Wi-Fi is back.*SCREEN_STATE +1/s],
    ['', /Wi-Fi is back.*LISTENING +1/s],
    ['m', /doorbell rings\s+The Kindle's screen shows: Someone/],
    ['k', /BOOK_TITLE +Emma/],
    ['m', /Emma.*The Kindle's screen shows: Someone/s],
  ]) {
    terminal.child.stdin.write(keys);
    await terminal.printed(effect);
  }
  terminal.child.stdin.write('q');
  expect(await terminal.exited).toBe(0);
});
