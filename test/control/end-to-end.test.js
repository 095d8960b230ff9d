// Commands through Mosquitto, the daemon's process and liblipc. The other files here have the details, in virtual time.
import { expect, onTestFinished, test } from 'vitest';
import { SimulatedKoreader } from '../../src/simulator/koreader.ts';
import { discovered } from '../home-assistant/checker.js';
import { allowing, listeningRig } from '../home-assistant/listening-rig.js';
import { until } from '../support/wait.js';

test('sleep and wake work without the property wakeUp, and a retained command does not', async () => {
  const prepare = ({ kindle, command }) => {
    kindle.setCharging(true);
    return command('SCREEN_STATE', '0', true);
  };
  const { kindle, command, seen, daemon } = await listeningRig(allowing('screen'), prepare, {
    kindle: { lacks: ['wakeUp'] },
  });
  await daemon.printed('it is retained');
  await seen.sees('KINDLE/SCREEN_STATE', '1');
  expect(kindle.screenOn).toBe(true);
  for (const payload of ['0', '1', '0']) {
    for (const _ of [1, 2]) await command('SCREEN_STATE', payload);
    await seen.sees('KINDLE/SCREEN_STATE', payload);
  }
  expect(seen.values('KINDLE/SCREEN_STATE')).toEqual(['1', '0', '1', '0']);
});

test("the lights keep to the device's maximum, report what it then says, and outlast the warmth schedule", async () => {
  const { kindle, command, seen, daemon } = await listeningRig(allowing('frontlight', 'warmth'), (rig) =>
    rig.kindle.powerd.set('flMaxIntensity', 30),
  );
  const { powerd } = kindle;
  await seen.until(
    async () => (await discovered(seen, ['set_frontlight'])).components.set_frontlight.max === 30,
  );
  await command('FRONTLIGHT', '30');
  await seen.sees('KINDLE/FRONTLIGHT', '30');
  await command('FRONTLIGHT', '31');
  await daemon.printed('Use 0 to 30');
  await command('FRONTLIGHT', '5'.repeat(200_000));
  await daemon.printed('not a whole number');
  expect(powerd.get('flIntensity')).toBe(30);

  powerd.properties.flIntensity.write = (value) => void powerd.set('flIntensity', value - 1);
  await command('FRONTLIGHT', '12.0');
  await seen.sees('KINDLE/FRONTLIGHT', '11');

  powerd.set('amberSchedEnable', 1);
  await command('WARMTH', '7');
  await seen.sees('KINDLE/WARMTH', '7');
  expect(powerd.get('schedAmberLevel')).toBe(7);
});

test('pages and night mode reach KOReader, but only while it runs', async () => {
  const { root, command, seen, daemon } = await listeningRig(allowing('page', 'night_mode'));
  await command('PAGE', 'next');
  await daemon.printed('KOReader is not running');
  const koreader = new SimulatedKoreader(root);
  onTestFinished(() => koreader.quit());
  koreader.open({ path: '/mnt/us/a.epub', pages: 200 });
  await seen.sees('KINDLE/READING', '1');
  for (const payload of ['40%', 'next']) await command('PAGE', payload);
  await command('NIGHT_MODE', '1');
  await until(() => koreader.commands.length === 3);
  expect(koreader.page).toBe(81);
  await seen.sees('KINDLE/NIGHT_MODE', '1');
});
