// Upgrades from earlier releases, whose scripts and source come out of this project's history.
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { discovered } from '../home-assistant/checker.js';
import { ROOT, run, scratch } from '../support/process.js';
import { CRASHING } from './bundles.js';
import { bootDevice, CONFIG, HOME, JOB, SLOW } from './device.js';
import { tool } from './firmware.js';

/** A release's command for the computer, and what turns a bundle into one of its own. The addon stays. */
function checkOutRelease(commit) {
  const folder = scratch();
  const archive = join(folder, 'release.tar');
  tool('git', '-C', ROOT, 'archive', '-o', archive, commit, 'package.json', 'src', 'scripts/device');
  tool('tar', '-xf', archive, '-C', folder);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const read = (path) => () => readFileSync(join(folder, path));
  const compile = (entry, outfile, options) =>
    buildSync({
      absWorkingDir: folder,
      entryPoints: [entry],
      outfile,
      bundle: true,
      platform: 'node',
      ...options,
    });
  compile('src/cli/computer.ts', 'dist/cli/computer.js', { format: 'esm', packages: 'external' });
  tool('cp', join(folder, 'src/lipc/locate-addon.device.ts'), join(folder, 'src/lipc/locate-addon.ts'));
  compile('src/cli/device.ts', 'main.cjs');

  const changes = { 'app/main.cjs': read('main.cjs'), 'bin/kindle-mqtt': read('scripts/device/launcher.sh') };
  for (const name of readdirSync(join(ROOT, 'scripts/device'), { recursive: true }))
    changes[`service/${name}`] = () => undefined;
  for (const path of tool('tar', '-tf', archive, 'scripts/device').match(/.*[^/\n]$/gm))
    changes[path.replace('scripts/device', 'service')] = read(path);
  return { cli: join(folder, 'dist/cli/computer.js'), changes };
}

test.for([
  ['5835121', 'in /var/local', 400, `${HOME}/runtime-1`],
  ['f4f7a27', 'on the USB drive', 16.5, '/mnt/us/kindle-mqtt/runtime-1'],
])(
  'a Kindle installed from %s, with its runtime %s, upgrades whole',
  SLOW,
  async ([commit, , internalMb, runtime]) => {
    const device = await bootDevice({ internalMb, users: { anna: 'secret' } });
    const { cli, changes } = checkOutRelease(commit);
    const settings = [
      '--broker',
      `anna:secret@127.0.0.1:${device.broker.port}`,
      '--name',
      'Bedroom',
      '--prefix',
      'BED',
    ];
    const args = [cli, 'install', ...device.target, '--bundle', await device.bundle(changes), ...settings];
    const first = await run(process.execPath, args, { env: device.env });
    expect(first.code, first.stdout + first.stderr).toBe(0);
    expect(device.read(JOB)).toContain('\nkill timeout 10\n'); // It is that release's job.
    await device.expectWorking('BED');

    const seen = await device.broker.subscribe('homeassistant/#');
    const ids = async () => {
      const {
        topic,
        device: { identifiers, name },
        components,
      } = await discovered(seen, ['screen_state', 'battery_state', 'warmth', 'app']);
      const entities = Object.entries(components).map(([key, { unique_id }]) => [key, unique_id]);
      return { topic, identifiers, name, ...Object.fromEntries(entities) };
    };
    const reading = '{"format":1,"seconds":3600,"finished":[]}\n';
    device.write(`${HOME}/state/reading.json`, reading);
    device.write(`${HOME}/state/reading-log-of-a-later-release.json`, 'kept');
    const stored = () =>
      [CONFIG, `${HOME}/password`, `${HOME}/state/reading-log-of-a-later-release.json`].map(device.read);
    const before = { ids: await ids(), stored: stored(), files: device.snapshot() };

    // The way back works too, though the daemon of f4f7a27 cannot say that it is up.
    const failed = await device.cli('install', ['--bundle', await device.bundle(CRASHING)]);
    expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining('the earlier version stays') });
    expect(failed.stderr).not.toContain('did not start again');
    expect(device.snapshot()).toEqual(before.files);
    expect(device.read(`${HOME}/state/reading.json`)).toBe(reading);
    await device.expectWorking('BED');

    expect((await device.install([])).stdout).toContain(`Runtime: unchanged in ${runtime}`);
    expect(stored()).toEqual(before.stored);
    expect(JSON.parse(device.read(`${HOME}/state/reading.json`)).seconds).toBeGreaterThanOrEqual(3600);
    expect(device.daemons()).toHaveLength(1);
    await device.sh(`${HOME}/kindle-mqtt stop`);
    seen.messages.length = 0;
    await device.reboot();
    await device.expectWorking('BED');
    await expect.poll(ids, { timeout: 45_000 }).toMatchObject(before.ids);
    expect(device.rootIsReadOnly()).toBe(true);
  },
);
