// A running KOReader keeps its plugin until it restarts, so the daemon must work with the plugin of release 0.2.0.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allowing, listeningRig } from '../home-assistant/listening-rig.js';
import { startKoreader } from '../support/koreader.js';
import { ROOT, scratch } from '../support/process.js';
import { until } from '../support/wait.js';
import { BOOK } from './rig.js';

const RELEASED = '5835121:scripts/device/koreader/kindle-mqtt.koplugin';

test('the plugin of 0.2.0 reports books and highlights and shows messages, and commands are refused', async () => {
  const plugin = scratch();
  for (const file of ['main.lua', '_meta.lua'])
    writeFileSync(join(plugin, file), execFileSync('git', ['show', `${RELEASED}/${file}`], { cwd: ROOT }));
  const rig = await listeningRig(
    `${allowing('message', 'page', 'frontlight')}\n[reading]\nhighlights = true`,
  );
  const koreader = await startKoreader(rig.root, { plugin });
  await koreader.open({ ...BOOK, page: 150 });
  await rig.seen.sees('KINDLE/BOOK_TITLE', BOOK.title);
  await rig.seen.sees('KINDLE/BOOK_PROGRESS', '50');
  await rig.seen.sees('KINDLE/READING', '1');

  await rig.command('MESSAGE', 'Ding');
  await rig.command('PAGE', 'next');
  await rig.command('FRONTLIGHT', '12');
  await rig.seen.sees('KINDLE/FRONTLIGHT', '12');
  await rig.daemon.printed('takes no commands. Restart KOReader');
  await koreader.turnTo(300);
  expect(koreader).toMatchObject({ onScreen: ['Ding'], logged: [] });

  await koreader.highlight('words');
  await koreader.endOfBook();
  await koreader.close();
  const types = () => rig.events().map((event) => event.event_type);
  await until(() => types().length >= 4);
  expect(types().sort()).toEqual(['book_closed', 'book_finished', 'book_opened', 'highlight']);
  expect(rig.seen.values('KINDLE/NIGHT_MODE')).toEqual([]);
});
