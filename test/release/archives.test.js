// What "npm run release" writes.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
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

function checkZip(path, fit) {
  const names = tool('unzip', '-Z1', path).split('\n');
  const read = (name) => tool('unzip', '-p', path, name);
  expect(read('READ ME FIRST*').replaceAll('\r', '')).toContain(fit.text);
  // Nothing lands among the settings, and each folder that a Kindle has already is hidden from the Finder.
  const folders = new Set(names.filter((name) => name.includes('/')).map((name) => name.split('/')[0]));
  expect([...folders].sort()).toEqual(['__MACOSX', 'documents', 'extensions', 'kindle-mqtt-setup']);
  expect(names).toEqual(expect.arrayContaining(['__MACOSX/._documents', '__MACOSX/._extensions']));
  expect(read('kindle-mqtt-setup/kindle-mqtt-setup.sh')).toBe(read('documents/kindle-mqtt-setup.sh'));
}

/** Each library of the toolchain's is named, with the place of the source of the version that it is. */
function checkNotice(path) {
  const bundle = 'kindle-mqtt-setup/bundle';
  const notice = tool('unzip', '-p', path, `${bundle}/licenses/SOURCES.txt`);
  const names = tool('unzip', '-Z1', path, `${bundle}/runtime/lib/*`).match(/[^/\n]+$/gm);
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

test('a release is the same in any time zone and umask, and its three files hold the same bundle', async () => {
  const [first, second] = [scratch(), join(scratch(), 'a new/folder')];
  const [report] = await Promise.all([
    release(first),
    release(second, { umask: '077', zone: 'Pacific/Kiritimati' }),
  ]);
  expect(readdirSync(first).sort()).toEqual(['SHA256SUMS', `${NAME}.kpkg`, `${NAME}.tgz`, `${NAME}.zip`]);
  const { stdout } = await run('sha256sum', ['--check', join(first, 'SHA256SUMS')], { cwd: second });
  expect(stdout).toBe(`${NAME}.kpkg: OK\n${NAME}.tgz: OK\n${NAME}.zip: OK\n`);

  const [kpkg, tgz, zip] = ['kpkg', 'tgz', 'zip'].map((extension) => join(first, `${NAME}.${extension}`));
  const fit = fitOf(JSON.parse(readFileSync(join(ROOT, 'prebuilds/kindle/toolchain.json'))));
  expect(report).toContain(fit.text);
  checkZip(zip, fit);
  checkNotice(zip);
  expect(JSON.parse(tool('tar', '-xzOf', kpkg, '--occurrence', 'manifest.json'))).toMatchObject({
    manifest_version: 2,
    id: 'kindle-mqtt',
    version: VERSION.split('.').map(Number),
    supported_platforms: fit.platforms,
  });
  const sums = tool('unzip', '-p', zip, 'kindle-mqtt-setup/bundle/MD5SUMS');
  expect([tool('tar', '-xzOf', kpkg, 'bundle/MD5SUMS'), await checkTarball(tgz)]).toEqual([sums, sums]);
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
