import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Runs a tool quietly; its output is shown only when it fails, which ends the build. */
export function run(command: string, args: string[], env: NodeJS.ProcessEnv = {}): string {
  const result = spawnSync(command, args, {
    encoding: 'utf8',
    env: { ...process.env, ...env },
    maxBuffer: 1 << 26,
  });
  if (result.status === 0) return result.stdout.trim();
  console.error(result.error?.message ?? `${result.stdout}${result.stderr}`);
  console.error(`${command} failed. "npm test" installs all that the build needs.`);
  process.exit(1);
}

function filesUnder(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}

export interface Job {
  name: string;
  inputs: string[];
  output: string;
  /** Anything besides the input files that the output depends on. */
  settings?: string;
}

/** Runs `build` unless the output was made from the same inputs. It prints to stderr, as `npm pack` uses stdout. */
export async function buildIfChanged(job: Job, build: () => void | Promise<void>): Promise<void> {
  const hash = createHash('sha256').update(job.settings ?? '');
  for (const file of [...job.inputs, 'package.json'].flatMap(filesUnder))
    hash.update(file).update(readFileSync(file));
  const digest = hash.digest('hex');
  const digestFile = join('out', 'stamps', job.name.replaceAll(' ', '-'));
  if (existsSync(job.output) && existsSync(digestFile) && readFileSync(digestFile, 'utf8') === digest) return;
  console.error(`Building the ${job.name}…`);
  mkdirSync(dirname(digestFile), { recursive: true });
  writeFileSync(digestFile, '');
  await build();
  writeFileSync(digestFile, digest);
}

/** Points node-gyp at the headers that came with this Node, if any, so that it downloads none. */
export function nodeGypEnv(): NodeJS.ProcessEnv {
  const prefix = dirname(dirname(process.execPath));
  const local = existsSync(join(prefix, 'include/node/node_api.h'));
  return { JOBS: 'max', ...(local && { npm_package_config_node_gyp_nodedir: prefix }) };
}
