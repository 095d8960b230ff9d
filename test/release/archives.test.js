// What "npm run release" writes.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import YAML from 'yaml';
import { fitOf } from '../../scripts/release/models.ts';
import { crosstoolSources, packageSources } from '../../scripts/release/source-notice.ts';
import { VERSION } from '../../src/common/version.ts';
import { tool } from '../deploy/firmware.js';
import { ROOT, run, scratch } from '../support/process.js';
import { posingAs, release } from './owner.js';

const NAME = `kindle-mqtt-${VERSION}`;
const KINDLE_FOLDERS = /^(documents|extensions|system|fonts|audible|koreader|kmc|libkh|kindle-mqtt)$/i;

const md5Of = (command) => tool('sh', '-c', `${command} | md5sum`);

function checkZip(path, fit) {
  const readMe = tool('unzip', '-p', path, 'READ ME FIRST*').replaceAll('\r', '');
  expect(readMe).toContain(fit.text);
  expect(readMe).toContain(`${NAME}.sh`);
  const folders = tool('unzip', '-Z1', path).match(/[^/\n]+(?=\/)/g);
  expect(folders.filter((name) => KINDLE_FOLDERS.test(name))).toEqual([]);
}

/** Unpacks the bundle of a set-up file with this computer's tar. */
function unpackSetupFile(path) {
  const [bytes, folder, mark] = [readFileSync(path), scratch(), '\n# The archive follows\n'];
  execFileSync('tar', ['-xzf', '-', '-C', folder], {
    input: bytes.subarray(bytes.indexOf(mark) + mark.length),
  });
  return folder;
}

/** Each library of the toolchain's is named, with the place of the source of the version that it is. */
function checkNotice(bundle) {
  const notice = readFileSync(join(bundle, 'licenses/SOURCES.txt'), 'utf8');
  const names = readdirSync(join(bundle, 'runtime/lib'));
  expect(names.filter((name) => !notice.includes(name))).toEqual(['libcompat.so']);
  const libc = readFileSync(join(ROOT, 'prebuilds/kindle/lib/libc.so.6'), 'latin1');
  const [, version] = /release version (\d+\.\d+)/.exec(libc);
  expect(notice).toMatch(
    new RegExp(`LGPL.*https://\\S+/glibc[/-]${version}.*GPL 3.*https://\\S+/gcc-\\d`, 's'),
  );
}

/** Installs it where there is no compiler, as a Mac or a Windows computer. */
async function checkTarball(path) {
  const folder = scratch();
  writeFileSync(join(folder, 'package.json'), '{}');
  const install = [
    'install',
    '--no-audit',
    '--no-fund',
    '--prefer-offline',
    '--os=darwin',
    '--cpu=arm64',
    path,
  ];
  // With this shell, any lifecycle script fails.
  expect(await run('npm', [...install, '--script-shell=/bin/false'], { cwd: folder })).toMatchObject({
    code: 0,
  });
  expect(readFileSync(join(folder, 'package-lock.json'), 'utf8')).not.toContain('hasInstallScript');
  const command = (platform, ...args) =>
    run(process.execPath, ['node_modules/.bin/kindle-mqtt', ...args], {
      cwd: folder,
      env: { ...posingAs(platform), PATH: '' },
    });
  for (const platform of ['darwin', 'win32']) {
    const oneLine = expect.stringMatching(/^[^\n]*needs Linux[^\n]*kindle-mqtt install[^\n]*\n$/);
    expect(await command(platform, 'demo')).toEqual({ code: 1, stdout: '', stderr: oneLine });
  }
  expect(await command('darwin', 'bundle', '--out', 'bundle')).toMatchObject({ code: 0, stderr: '' });
  return readFileSync(join(folder, 'bundle/MD5SUMS'), 'utf8').trim();
}

test('a release is the same in any time zone and umask, and all its files hold the same bundle', async () => {
  const [first, second] = [scratch(), join(scratch(), 'a new/folder')];
  const [report] = await Promise.all([
    release(first),
    release(second, { umask: '077', zone: 'Pacific/Kiritimati' }),
  ]);
  const names = [`${NAME}.sh`, `${NAME}.zip`, `${NAME}.kpkg`, 'manifest.json', `${NAME}.tgz`];
  expect(readdirSync(first).sort()).toEqual(['SHA256SUMS', ...names].sort());
  const { stdout } = await run('sha256sum', ['--check', join(first, 'SHA256SUMS')], { cwd: second });
  expect(stdout).toBe(names.map((name) => `${name}: OK\n`).join(''));

  const [setup, zip, kpkg, index, tgz] = names.map((name) => join(first, name));
  expect(statSync(setup).size).toBeLessThanOrEqual(32_000_000);
  expect(md5Of(`unzip -p ${zip} '*/${NAME}.sh'`)).toBe(md5Of(`cat ${setup}`));
  expect(md5Of(`tar -xzOf ${kpkg} ${NAME}.sh`)).toBe(md5Of(`cat ${setup}`));

  const fit = fitOf(JSON.parse(readFileSync(join(ROOT, 'prebuilds/kindle/toolchain.json'))));
  expect(report).toContain(fit.text);
  checkZip(zip, fit);
  const head = { manifest_version: 2, id: 'kindle-mqtt' };
  const needs = {
    version: VERSION.split('.').map(Number),
    dependencies: [],
    supported_platforms: fit.platforms,
  };
  const manifest = JSON.parse(tool('tar', '-xzOf', kpkg, '--occurrence', 'manifest.json'));
  expect(manifest).toMatchObject({ ...head, ...needs });
  const { name, author, description } = manifest;
  expect(JSON.parse(readFileSync(index))).toMatchObject({
    ...head,
    packages: {
      'kindle-mqtt': { name, author, description, artifacts: [{ url: `${NAME}.kpkg`, ...needs }] },
    },
  });

  const bundle = unpackSetupFile(setup);
  checkNotice(bundle);
  expect(await checkTarball(tgz)).toBe(readFileSync(join(bundle, 'MD5SUMS'), 'utf8').trim());
});

test("the models follow from the toolchain's oldest kernel", () => {
  expect(fitOf({ oldestKernel: '2.6.31' })).toEqual({
    text: expect.stringMatching(
      /^Fits: Kindle 4, Touch, Paperwhite 1, .*\nDoes not fit: Kindle 2, DX, Keyboard.$/,
    ),
    platforms: ['kindle5', 'kindlepw2', 'kindlehf'],
  });
  expect(fitOf({ oldestKernel: '3.0.35' })).toEqual({
    text: expect.stringMatching(/^Fits: Paperwhite 2 .*\nDoes not fit: .*Touch, Paperwhite 1.$/),
    platforms: ['kindlepw2', 'kindlehf'],
  });
});

test("a cross package's source is named in its own distribution's archive", () => {
  const fields = 'cross-toolchain-base (= 66), binutils (= 2.40-2), glibc (= 2.36-9+deb12u1)';
  expect(packageSources(fields, /^glibc$/, 'ID=debian').join()).toMatch(
    /snapshot.debian.org\/package\/glibc\/2.36-9%2Bdeb12u1\/.*\/cross-toolchain-base\/66\//,
  );
  expect(packageSources(fields, /^glibc$/, 'ID=ubuntu,ID_LIKE=debian')[0]).toContain(
    'launchpad.net/ubuntu/+source/glibc/',
  );
  expect(packageSources('cross (= 1), ', /^glibc$/, '')).toEqual([expect.stringContaining('/cross/1/')]);
});

test('for a toolchain of ours, the notice names the GNU releases that the compiler reports', () => {
  const { glibc, gcc } = crosstoolSources('arm-linux-gnueabihf-');
  expect(glibc[0]).toMatch(/^glibc (2\.\d+): https:\/\/ftp.gnu.org\/gnu\/glibc\/glibc-\1.tar.xz$/);
  expect(gcc[0]).toMatch(/^GCC (\d+\.\d\.\d): https:\/\/ftp.gnu.org\/gnu\/gcc\/gcc-\1\/$/);
});

test('the workflow runs .ci/run, and on a tag the toolchain and then the release', () => {
  const { jobs } = YAML.parse(readFileSync(join(ROOT, '.github/workflows/ci.yml'), 'utf8'));
  const commands = ({ steps }) => steps.map((step) => step.run).join('\n');
  expect(commands(jobs.test)).toMatch(/^\.ci\/run$/m);
  expect(jobs.release).toMatchObject({ if: "github.ref_type == 'tag'", needs: 'test' });
  expect(commands(jobs.release)).toMatch(/npm run toolchain.*npm run release -- --out/s);
});
