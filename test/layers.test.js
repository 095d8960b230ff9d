import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/process.js';

const SRC = join(ROOT, 'src');

/** The other folders that each folder of src/ may import from. */
const ALLOWED = {
  common: [],
  lipc: ['common'],
  mqtt: ['common'],
  sqlite: ['common'],
  kindle: ['common', 'lipc'],
  state: ['common', 'kindle', 'lipc'],
  reading: ['common', 'kindle', 'lipc', 'sqlite', 'state'],
  delivery: ['common', 'mqtt'],
  config: ['common', 'kindle', 'lipc', 'mqtt'],
  control: ['common', 'config', 'delivery', 'kindle', 'lipc', 'mqtt', 'reading', 'state'],
  'home-assistant': ['common', 'config', 'delivery', 'kindle', 'lipc', 'mqtt', 'state'],
  daemon: [
    'common',
    'config',
    'control',
    'delivery',
    'home-assistant',
    'kindle',
    'lipc',
    'mqtt',
    'reading',
    'state',
  ],
  simulator: ['common', 'kindle', 'lipc', 'reading', 'sqlite'],
  deploy: ['common', 'config', 'mqtt'],
  'settings-page': ['common', 'config', 'deploy', 'kindle', 'lipc', 'mqtt'],
};
// The commands may use anything, and nothing uses them.
ALLOWED.cli = Object.keys(ALLOWED);

function importsOf(file) {
  const specifiers = readFileSync(file, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g);
  return Array.from(specifiers, ([, specifier]) => specifier);
}

function foldersUsedBy(folder) {
  const files = readdirSync(join(SRC, folder), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const used = files.flatMap((name) => {
    const file = join(SRC, folder, name);
    const own = importsOf(file).filter((specifier) => specifier.startsWith('.'));
    return own.map((specifier) => relative(SRC, resolve(dirname(file), specifier)).split('/')[0]);
  });
  return [...new Set(used)].filter((other) => other !== folder && other !== '..').sort();
}

test('every folder of src/ has a rule', () => {
  const folders = readdirSync(SRC, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.map(({ name }) => name).sort()).toEqual(Object.keys(ALLOWED).sort());
});

test.for(Object.entries(ALLOWED))('src/%s imports only from %j', ([folder, allowed]) => {
  expect(foldersUsedBy(folder).filter((other) => !allowed.includes(other))).toEqual([]);
});

test.for(['log', 'calendar', 'days', 'finishing', 'ignore', 'stored-events', 'totals', 'wall-clock'])(
  'src/reading/%s.ts is pure: it has no file, timer or clock of its own',
  (name) => {
    const source = readFileSync(join(SRC, 'reading', `${name}.ts`), 'utf8');
    expect(source).not.toMatch(
      /'node:|common\/(clock|files|disk)|Date\.now|new Date\(\)|setTimeout|Math\.random/,
    );
  },
);
