// Installs the package as a user would: from a tarball, and from a git URL. Both start from a copy of the checkout.
import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedBundle } from './support/bundle.js';
import { ROOT, run, scratch } from './support/process.js';

const TIMEOUT_MS = 1_200_000;
const CONSUMER = `import { Lipc, POWERD, publishOnce } from 'kindle-mqtt';
export async function unused(lipc: Lipc): Promise<number> {
  // @ts-expect-error battLevel is read-only
  await lipc.set(POWERD, 'battLevel', 5);
  return lipc.get(POWERD, 'battLevel');
}
console.log(typeof publishOnce, POWERD);
`;

async function succeed(cwd, command, args, env) {
  const result = await run(command, args, { cwd, env });
  expect(result.code, `${command} ${args.join(' ')}\n${result.stdout}${result.stderr}`).toBe(0);
  return result.stdout;
}

/** A repository with the checkout's source files, committed or not. */
async function bareClone() {
  const folder = scratch();
  const listed = await succeed(ROOT, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of listed.split('\0').filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(folder, file));
  const git = (...args) =>
    succeed(folder, 'git', ['-c', 'user.name=test', '-c', 'user.email=test@example.org', ...args]);
  await git('init', '-q');
  await git('add', '.');
  await git('commit', '-q', '--no-gpg-sign', '--no-verify', '-m', 'Copy');
  return folder;
}

async function installAndUse(source) {
  const folder = scratch();
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await succeed(folder, 'npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', source]);
  const command = join(folder, 'node_modules/.bin/kindle-mqtt');
  expect(await succeed(folder, command, ['demo'])).toMatch(/no Wi-Fi yet.*KINDLE\/SCREEN_STATE +1/s);

  writeFileSync(join(folder, 'consumer.ts'), CONSUMER);
  const strict = ['--strict', '--module', 'nodenext', '--target', 'es2022', 'consumer.ts'];
  await succeed(folder, join(ROOT, 'node_modules/.bin/tsc'), strict);
  expect(await succeed(folder, process.execPath, ['consumer.js'])).toBe('function com.lab126.powerd\n');
  return { folder, command };
}

test(
  'packed from a bare clone, it runs the demo, imports with types, and bundles with no compiler',
  async () => {
    const clone = await bareClone();
    await succeed(clone, 'npm', ['pack', '--silent']);
    const tarball = readdirSync(clone).find((name) => name.endsWith('.tgz'));
    const { folder, command } = await installAndUse(join(clone, tarball));

    // This fills the cache of Node's runtime, so not even npm is needed.
    await sharedBundle();
    await succeed(folder, process.execPath, [command, 'bundle', '--out', 'bundle'], {
      PATH: '',
      KINDLE_MQTT_ADDON: '/none',
    });
    for (const file of [
      'app/lipc.node',
      'app/sqlite.node',
      'app/settings.cjs',
      'app/settings.html',
      'licenses/qrcode-generator.txt',
      'runtime/node',
      'runtime/lib/libcompat.so',
      'bin/kindle-mqtt',
    ]) {
      expect(existsSync(join(folder, 'bundle', file)), file).toBe(true);
    }
  },
  TIMEOUT_MS,
);

test(
  'installed from a git URL, it runs the demo and imports with types',
  async () => {
    const { folder } = await installAndUse(`git+file://${await bareClone()}`);
    expect(existsSync(join(folder, 'node_modules/kindle-mqtt/prebuilds/kindle/lipc.node'))).toBe(true);
  },
  TIMEOUT_MS,
);
