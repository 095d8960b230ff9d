// "npm run release -- --out DIR": sets up, builds and releases. Plain Node, since nothing may be installed yet.
import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** The folder that --out names. It is read before anything is built, so that a wrong call fails at once. */
function outFolder() {
  try {
    const { out } = parseArgs({ options: { out: { type: 'string' } } }).values;
    // npm starts a script in the package's folder, and notes where it was called from.
    if (out) return resolve(process.env.INIT_CWD ?? '', out);
  } catch {
    // The usage line says it all.
  }
  console.error('Usage: npm run release -- --out DIR');
  process.exit(2);
}

function step(command, ...args) {
  const { status, error } = spawnSync(command, args, { cwd: ROOT, stdio: 'inherit' });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

const out = outFolder();
step(process.execPath, 'scripts/require-linux.js', 'release');
for (const task of ['arm', 'demo']) step('sh', 'scripts/setup.sh', task);
for (const script of ['build', 'build:arm']) step('npm', 'run', '-s', script);
step(process.execPath, '--import', 'tsx', 'scripts/release/main.ts', out);
