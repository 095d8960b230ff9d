import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { prepareRig, startRig } from '../support/daemon.js';
import { sleep, until } from '../support/wait.js';

async function goToSleep({ kindle, seen, link }) {
  kindle.sleep();
  kindle.readyToSuspend();
  await seen.sees('KINDLE/CONNECTED', '0');
  await sleep(500);
  link.set('down');
  kindle.suspend();
}

const attempted = async (link) => {
  const before = link.attempts;
  await until(() => link.attempts > before);
};

test('a wake before Wi-Fi arrives once Wi-Fi does, with all state refreshed', async () => {
  const rig = await startRig();
  const { kindle, link, seen } = rig;
  await goToSleep(rig);
  kindle.powerd.set('battLevel', 60);
  kindle.wake('cover', 7200);
  await rig.daemon.printed('Retrying');
  link.set('up');
  kindle.joinWifi();

  await seen.sees('KINDLE/BATTERY_STATE', '60');
  await seen.until(() => seen.values('KINDLE/APP').length > 1);
  await rig.settle();
  expect(seen.values('KINDLE/SCREEN_STATE').join('')).toMatch(/^101+$/);
  expect(seen.last('KINDLE/CONNECTED')).toBe('1');
  expect(rig.events().at(-1)).toMatchObject({ event_type: 'screen_on', reason: 'cover', seq: 2 });
  await rig.daemon.printed('answers again');
  expect(rig.lines(/Retrying/).length).toBeLessThanOrEqual(2);
});

test('during an outage state keeps its newest value, and EVENT its history and age', async () => {
  const rig = await startRig();
  const { kindle, link, seen } = rig;
  await goToSleep(rig);
  kindle.wake();
  await attempted(link);
  for (const step of ['sleep', 'wake', 'sleep', 'suspend']) kindle[step]();
  await kindle.flush();
  kindle.resume(3600);
  await attempted(link);
  seen.messages.length = 0;
  link.set('up');
  kindle.joinWifi();
  await rig.settle();

  expect(seen.values('KINDLE/SCREEN_STATE')).not.toContain('1');
  expect(rig.events().map(({ seq }) => seq)).toEqual([2, 3, 4, 5]);
  for (const { age_ms } of rig.events()) expect(age_ms).toBeGreaterThanOrEqual(3_600_000);
});

test('a suspend in mid-publish: the dead socket is given up at the wake', async () => {
  const rig = await startRig();
  const { kindle, link, seen } = rig;
  await sleep(1000);
  link.set('silent');
  kindle.sleep();
  await attempted(link);
  kindle.powerd.send('suspending', 'mem');
  await kindle.flush();
  link.set('up');
  kindle.powerd.set('state', 'suspended');
  kindle.wake();

  await seen.until(() => rig.events().length >= 2);
  await rig.settle();
  expect(rig.events().map(({ event_type }) => event_type)).toEqual(['screen_off', 'screen_on']);
  expect(seen.last('KINDLE/SCREEN_STATE')).toBe('1');
  expect(rig.lines(/in time/)).toEqual([]);
});

test('a broker that restarts empty gets all state back', async () => {
  const rig = await startRig();
  const { kindle, broker, daemon } = rig;
  await broker.stop();
  kindle.sleep();
  await daemon.printed('Retrying');
  await broker.start();
  const seen = await broker.subscribe();
  await seen.sees('KINDLE/SCREEN_STATE', '0');
  await seen.sees('KINDLE/BATTERY_STATE', '87');
});

test('a timer wake refreshes a broker that forgot, and is not the screen coming on', async () => {
  const rig = await startRig();
  const { kindle, broker, link } = rig;
  await goToSleep(rig);
  await broker.stop();
  await broker.start();
  const seen = await broker.subscribe();
  link.set('up');
  kindle.resume();
  for (const topic of ['SCREEN_STATE', 'APP', 'CONNECTED']) await seen.sees(`KINDLE/${topic}`);
  expect(seen.values('KINDLE/SCREEN_STATE')).not.toContain('1');
  await seen.sees('KINDLE/CONNECTED', '1');
  expect(seen.values('KINDLE/EVENT')).toEqual([]);
});

test('DNS that fails for a while is said once, and a jump of the clock disturbs nothing', async () => {
  const rig = await prepareRig({ url: (port) => `kindle-broker.local:${port}` });
  const [preload, healed] = ['weather.cjs', 'healed'].map((name) => join(rig.folder, name));
  writeFileSync(
    preload,
    `const healed = () => require('fs').existsSync(${JSON.stringify(healed)});
    require('dns/promises').lookup = async () => {
      if (healed()) return [{ address: '127.0.0.1', family: 4 }];
      process.stdout.write('lookup ');
      throw Object.assign(new Error(), { code: 'EAI_AGAIN' });
    };
    const Real = Date;
    Date = class extends Real {
      constructor() { super(Date.now()); }
      static now() { return Real.now() + (healed() ? 1e12 : 0); }
    };`,
  );
  const seen = await rig.broker.subscribe();
  const daemon = await rig.launch([], { preload });
  await daemon.printed('has started');
  rig.kindle.sleep();
  await daemon.printed('lookup lookup lookup');
  writeFileSync(healed, '');

  await seen.sees('KINDLE/SCREEN_STATE', '0');
  for (const topic of ['LAST_SEEN', 'EVENT']) await seen.sees(`KINDLE/${topic}`);
  expect(rig.lines(/Cannot look up/)).toEqual([expect.stringContaining('cannot resolve .local names')]);
  expect(Date.parse(seen.last('KINDLE/LAST_SEEN'))).toBeGreaterThan(Date.now() + 9e11);
  expect(JSON.parse(seen.last('KINDLE/EVENT')).age_ms).toBeLessThan(1e9);
});

test('a wrong password is said once and never shown, and the right one loses nothing', async () => {
  const rig = await prepareRig({
    mosquitto: { users: { kindle: 'right' } },
    config: 'username = "kindle"\npassword = "s3cret-wrong"',
  });
  const daemon = await rig.launch();
  await daemon.printed('Check the user name and password');
  rig.kindle.sleep();
  await rig.kindle.flush();

  await rig.reload('username = "kindle"\npassword = "right"');
  await rig.seen.sees('KINDLE/SCREEN_STATE', '0');
  await rig.settle();
  expect(rig.events()).toHaveLength(1);
  expect(rig.lines(/refused/)).toHaveLength(1);
  expect(daemon.stderr).not.toContain('s3cret');
});

test('TLS works with a private CA and a client certificate, named relative to the config', async () => {
  const certificates = makeCertificates();
  const { ca, client } = certificates;
  const rig = await prepareRig({
    mosquitto: { settings: [...tlsSettings(certificates), 'require_certificate true'] },
    url: (port) => `mqtts://127.0.0.1:${port}`,
    config: `qos = 1\nca_file = "ca.pem"\ncert_file = "${client.cert}"\nkey_file = "${client.key}"`,
  });
  writeFileSync(join(rig.folder, 'ca.pem'), readFileSync(ca));
  const [cert, key] = [client.cert, client.key].map((path) => readFileSync(path));
  const seen = await rig.broker.subscribe('#', { protocol: 'mqtts', ca: readFileSync(ca), cert, key });
  await rig.launch();
  await seen.sees('KINDLE/SCREEN_STATE', '1');
  rig.kindle.sleep();
  await seen.sees('KINDLE/SCREEN_STATE', '0');
  expect(rig.lines(/ warn /)).toEqual([]);
});

test("on Mosquitto's max_packet_size, what is too large is named and set aside, and an event comes once", {
  tags: ['slow'],
}, async () => {
  const rig = await startRig({ mosquitto: { settings: ['max_packet_size 2048'] } });
  const { kindle, seen, daemon } = rig;
  await daemon.printed(/each time at homeassistant\S+config. Its \d+ bytes .* \(max_packet_size\)/);
  kindle.reader.set('allReaderData', 'x'.repeat(100_000));
  kindle.appmgrd.send('historyChange');
  await daemon.printed('closed the connection each time at KINDLE/BOOK.');
  kindle.sleep();
  await seen.sees('KINDLE/SCREEN_STATE', '0');
  await rig.settle();
  expect(rig.events()).toHaveLength(1);
  expect(rig.lines(/set aside/)).toHaveLength(2);
});
