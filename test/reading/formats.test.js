// The state folder across releases: what 0.2.0 and 0.3.0 have stored must open whole, and 0.2.0 must start on ours.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { locateAddon } from '../../src/common/locate-addon.ts';
import { settingsOf } from '../daemon/fake-world.js';
import { prepareRig } from '../support/daemon.js';
import { scratch, start } from '../support/process.js';
import { releasedScript } from '../support/released-script.js';
import { until } from '../support/wait.js';
import { libraryWorld } from './library-world.js';

test('a reading-log.json of format 1 opens whole', async () => {
  const stored = readFileSync(new URL('reading-log.format-1.txt', import.meta.url), 'utf8');
  const prepare = ({ disk, clock }) => {
    disk.put('/state/reading-log.json', stored);
    clock.wallOffset = Date.UTC(2030, 0, 3);
  };
  const world = await libraryWorld({ prepare, settings: settingsOf('[reading]\nhighlights = true') });
  expect([world.lines, world.retained('READING_TIME'), world.json('BOOK_INFO').seconds]).toEqual([
    [],
    '300',
    180,
  ]);
  expect(world.json('READING_LOG')).toEqual({
    ...{
      days: { '2030-01-01': 120, '2030-01-02': 180 },
      streak: 2,
      last_day: '2030-01-02',
      books_finished: 1,
    },
    finished: [{ date: '2030-01-01', title: 'First', authors: ['Ann', 'Bo'], seconds: 120 }],
  });
  expect(world.events()).toMatchObject([
    { event_type: 'book_opened', title: 'Second', seq: 4 },
    { event_type: 'book_closed', title: 'Second', seconds: 180, seq: 5 },
    { event_type: 'highlight', text: 'Kept', seq: 6 },
  ]);
});

test('release 0.2.0 and this one take turns on one state folder, and the total only grows', {
  tags: ['slow'],
}, async () => {
  const rig = await prepareRig();
  const { kindle, seen, bus, root } = rig;
  const args = [
    releasedScript('5835121', scratch()),
    'run',
    '--config',
    rig.configPath,
    '--state-dir',
    rig.stateDir,
  ];
  const env = { ...bus.env, KINDLE_MQTT_ROOT: root, KINDLE_MQTT_ADDON: locateAddon() };
  const launchReleased = () => start(process.execPath, args, { env });
  kindle.addBook({ file: 'One.azw3', title: 'First' });
  let total = 0;
  for (const launch of [launchReleased, rig.launch, launchReleased, rig.launch]) {
    seen.messages.length = 0;
    const daemon = await launch();
    await seen.sees('KINDLE/READING', '0');
    await seen.sees('KINDLE/READING_TIME', String(total));
    await until(async () => {
      kindle.openBook('One.azw3');
      await new Promise((resolve) => setTimeout(resolve, 1200));
      kindle.goHome();
      return Number(seen.last('KINDLE/READING_TIME')) > total;
    });
    await daemon.stop();
    await seen.sees('KINDLE/CONNECTED', '0');
    expect(daemon.stderr).not.toContain('Cannot use');
    total = JSON.parse(readFileSync(`${rig.stateDir}/reading.json`)).seconds;
  }
  expect(total).toBeGreaterThanOrEqual(4);
});
