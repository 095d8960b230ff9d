// A checkout on macOS or Windows, as far as Linux can imitate one.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { which } from '../deploy/firmware.js';
import { ROOT, run, scratch } from '../support/process.js';
import { posingAs } from './owner.js';

const ONE_LINE = /^[^\n]*needs Linux[^\n]*docs\/[\w/]+\.md\.\n$/;

/** A machine with these commands and no toolchain of ours. */
function withOnly(...commands) {
  const folder = scratch();
  for (const command of commands) symlinkSync(which(command), join(folder, command));
  return { PATH: folder, HOME: scratch(), KINDLE_TOOLCHAIN: '' };
}

const npmRun = (args, env) => run('npm', ['run', '-s', ...args], { cwd: ROOT, env });
const requireLinux = (task, env) =>
  run(process.execPath, [join(ROOT, 'scripts/require-linux.js'), task], { env });

test('with no apt-get and no cross compiler, deploy, bundle and release say in one line what to do', {
  tags: ['slow'],
}, async () => {
  const env = withOnly('node', 'npm', 'sh');
  for (const args of [['deploy'], ['bundle'], ['release', '--', '--out', scratch()]])
    expect(await npmRun(args, env)).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(ONE_LINE) });
  expect((await requireLinux('demo', env)).code).toBe(0);
});

test('either of them, or our toolchain, lets deploy go on', async () => {
  const ours = withOnly();
  const prefix = join(ours.HOME, 'x-tools/arm-kindle-linux-gnueabihf');
  mkdirSync(prefix, { recursive: true });
  writeFileSync(join(prefix, 'oldest-kernel'), '2.6.31\n');
  for (const env of [withOnly('apt-get'), withOnly('arm-linux-gnueabihf-g++'), ours])
    expect(await requireLinux('deploy', env)).toEqual({ code: 0, stdout: '', stderr: '' });
});

test.each(['darwin', 'win32'])('on %s, neither deploy nor the demo starts', async (platform) => {
  for (const task of ['deploy', 'demo'])
    expect(await requireLinux(task, posingAs(platform))).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(ONE_LINE),
    });
});

test('release without --out shows its usage', async () => {
  expect(await npmRun(['release'])).toMatchObject({
    code: 2,
    stderr: 'Usage: npm run release -- --out DIR\n',
  });
});

test('a clone with core.autocrlf=true has the same bytes, and its scripts run', {
  tags: ['slow'],
}, async () => {
  const [origin, clone] = [scratch(), scratch()];
  const git = async (...args) => {
    const who = ['-c', 'user.name=test', '-c', 'user.email=test@example.org'];
    const { code, stdout, stderr } = await run('git', [...who, ...args], { cwd: ROOT });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  // A repository of the files as they are, committed or not.
  const ofCheckout = [`--git-dir=${origin}`, `--work-tree=${ROOT}`];
  await git('init', '-q', '--bare', origin);
  await git(...ofCheckout, 'add', '.');
  await git(...ofCheckout, 'commit', '-q', '--no-gpg-sign', '--no-verify', '-m', 'Copy');
  await git('clone', '-q', '-c', 'core.autocrlf=true', '-c', 'core.eol=crlf', origin, clone);

  const files = (await git('-C', clone, 'ls-files', '-z')).split('\0').filter(Boolean);
  expect(files).toContain('scripts/device/launcher.sh');
  expect(
    files.filter((file) => !readFileSync(join(clone, file)).equals(readFileSync(join(ROOT, file)))),
  ).toEqual([]);
  expect(await run('bash', [join(clone, 'scripts/toolchain.sh'), '--help'])).toMatchObject({
    code: 0,
    stderr: '',
  });
});
