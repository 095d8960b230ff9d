import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import YAML from 'yaml';
import { TOPICS } from '../src/kindle/topics.ts';
import { ALL_SENSORS, discovered } from './home-assistant/checker.js';
import { COMPUTER_SCRIPT, runOnDevice, startRig } from './support/daemon.js';
import { ROOT, run, scratch } from './support/process.js';

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocks = (language) =>
  PAGES.flatMap((page) =>
    Array.from(
      read(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms')),
      ([, code]) => code,
    ),
  );

test('every link leads to a file and a heading that exist, and the README lists every page', () => {
  for (const page of PAGES) {
    for (const [, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      expect(existsSync(join(ROOT, target)), `${page}: ${target}`).toBe(true);
      if (!anchor) continue;
      const headings = Array.from(read(target).matchAll(/^#+ (.*)/gm), ([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
      expect(headings, `${page}: ${target}`).toContain(anchor);
    }
    if (page !== 'README.md') expect(read('README.md')).toContain(`(${page})`);
  }
});

test('every config example passes check, and every topic is described', async () => {
  const folder = scratch();
  writeFileSync(join(folder, 'password'), 'example');
  expect(blocks('toml').length).toBeGreaterThan(2);
  for (const toml of blocks('toml')) {
    writeFileSync(join(folder, 'config.toml'), toml);
    expect(await runOnDevice(['check', '--config', join(folder, 'config.toml')])).toMatchObject({
      code: 0,
      stderr: '',
    });
  }
  for (const topic of TOPICS) expect(read('docs/topics.md')).toContain(`\`${topic}\``);
});

test('every command line in the docs names a real command and real options', async () => {
  const lines = PAGES.flatMap((page) => [
    ...read(page).matchAll(/(?:^|[`/]|npx )kindle-mqtt ([a-z]+)([^`\n|]*)/gm),
  ]);
  expect(lines.length).toBeGreaterThan(5);
  const helps = {};
  for (const [line, command, rest] of lines) {
    helps[command] ??= await run(process.execPath, [COMPUTER_SCRIPT, command, '--help']);
    const { code, stdout } = helps[command];
    expect(code, line).toBe(0);
    for (const [option] of rest.matchAll(/--(?!help)[\w-]+/g)) expect(stdout, line).toContain(option);
  }
});

test('the automations name entities that discovery creates, and the blueprint uses all its inputs', async () => {
  const { device, components } = await discovered((await startRig()).seen, ALL_SENSORS);
  const ids = Object.values(components).map(({ platform, name }) =>
    `${platform}.${device.name}_${name}`.toLowerCase(),
  );
  const triggers = blocks('yaml').flatMap((text) => YAML.parse(text).triggers);
  expect(triggers).toHaveLength(4);
  for (const { entity_id } of triggers) expect(ids).toContain(entity_id);

  const used = [];
  const customTags = [{ tag: '!input', resolve: (name) => used.push(name) }];
  const { blueprint } = YAML.parse(read('docs/blueprints/reading-lamp.yaml'), { customTags });
  expect([...new Set(used)].sort()).toEqual(Object.keys(blueprint.input).sort());
});
