import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/process.js';

test.for([
  ['mqtt', ['common']],
  ['lipc', ['common']],
  ['kindle', ['common', 'lipc']],
  ['delivery', ['common', 'mqtt']],
  ['state', ['common', 'kindle', 'lipc']],
])('src/%s imports only from %j', ([folder, allowed]) => {
  const used = readdirSync(join(ROOT, 'src', folder)).flatMap((name) =>
    Array.from(
      readFileSync(join(ROOT, 'src', folder, name), 'utf8').matchAll(/'\.\.\/([\w-]+)\//g),
      ([, other]) => other,
    ),
  );
  expect(used).not.toEqual([]);
  expect(used.filter((other) => !allowed.includes(other))).toEqual([]);
});
