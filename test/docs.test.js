import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import YAML from 'yaml';
import { DRAWINGS } from '../scripts/pictures/drawings.ts';
import { computerCommands } from '../src/cli/computer-commands.ts';
import { readSettingsCommand } from '../src/cli/read-settings.ts';
import { loadSettings } from '../src/config/load.ts';
import { parseConfig } from '../src/config/parse.ts';
import { warningsOf } from '../src/config/warnings.ts';
import { componentsOf } from '../src/home-assistant/discovery.ts';
import { TOPICS } from '../src/kindle/topics.ts';
import { ROOT, scratch } from './support/process.js';

/** A table cell with more than this is a paragraph, and belongs in the text. */
const MAX_CELL = { characters: 140, sentences: 2 };
const MAX_PICTURE_BYTES = 256 * 1024;

const filesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name));
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const matches = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);

const PAGES = ['README.md', ...filesIn('docs').filter((path) => path.endsWith('.md'))];
const MANUAL = PAGES.map(read).join('\n');
const withoutCode = (page) => read(page).replace(/^ *```.*?^ *```/gms, '');
const blocks = (language) => matches(MANUAL, new RegExp(`^ *\`\`\`${language}\n(.*?)^ *\`\`\``, 'gms'));

/** The links and pictures of a page that lead into the project. */
function linksOf(page) {
  return matches(withoutCode(page), /(?:\]\(|src=")(?!https?:)([^)"]+)/g).map((link) => {
    const [file, anchor] = link.split('#');
    return { link, path: file ? join(dirname(page), file) : page, anchor };
  });
}

function anchorsOf(page) {
  return matches(withoutCode(page), /^#+ (.*)/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

/** The cells of a page's tables, with each link reduced to its words. */
function cellsOf(text) {
  return matches(text, /^ *\|(.*)\|$/gm)
    .flatMap((row) => row.split(/(?<!\\)\|/))
    .map((cell) => cell.replace(/\[([^\]]*)\]\([^)]*\)|`/g, '$1').trim())
    .filter((cell) => !/^[-:]*$/.test(cell));
}

const isParagraph = (cell) =>
  cell.length > MAX_CELL.characters || cell.split(/[.!?] (?=\S)/).length > MAX_CELL.sentences;

test('a long cell, or one of three sentences, counts as a paragraph', () => {
  const table = `| One. Two. | One. Two. Three | ${'x'.repeat(141)} | [short](${'y'.repeat(200)}) |`;
  expect(cellsOf(table).map(isParagraph)).toEqual([false, true, true, false]);
});

describe.for(PAGES)('%s', (page) => {
  test('links only to files and headings that exist', () => {
    const broken = linksOf(page).filter(
      ({ path, anchor }) => !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(path).includes(anchor)),
    );
    expect(broken.map(({ link }) => link)).toEqual([]);
  });

  test('names only source files that exist', () => {
    const paths = matches(read(page), /`((?:src|test|scripts|native|toolchain)\/[\w./-]*)`/g);
    expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  });

  test('has no table cell that is a paragraph', () => {
    expect(cellsOf(withoutCode(page)).filter(isParagraph)).toEqual([]);
  });
});

test('the README lists every page', () => {
  const listed = ['README.md', ...linksOf('README.md').map(({ path }) => path)];
  expect(PAGES.filter((page) => !listed.includes(page))).toEqual([]);
});

test('every picture is made by a script, is small, and is shown with a description', () => {
  const shown = PAGES.flatMap(linksOf).map(({ path }) => path);
  const scripts = filesIn('scripts/pictures').map(read).join('');
  for (const path of filesIn('docs/images')) {
    expect(shown).toContain(path);
    expect(scripts.includes(path.replace('docs/images/', '')), `a script makes ${path}`).toBe(true);
    expect(statSync(join(ROOT, path)).size, path).toBeLessThan(MAX_PICTURE_BYTES);
  }
  expect(matches(MANUAL, /(!\[\].*|<img(?![^>]* alt="[^"]).*)/g)).toEqual([]);
});

test.for(Object.keys(DRAWINGS))('%s is what "npm run pictures" draws', (name) => {
  expect(read(`docs/images/${name}`)).toBe(DRAWINGS[name]);
});

test('every config example loads without a warning', async () => {
  const folder = scratch();
  writeFileSync(join(folder, 'password'), 'example');
  expect(blocks('toml').length).toBeGreaterThan(2);
  for (const example of blocks('toml')) {
    // An example may show only the section that it is about.
    const toml = example.includes('[broker]') ? example : `[broker]\nurl = "broker.example"\n${example}`;
    const settings = await loadSettings(join(folder, 'config.toml'), Buffer.from(toml));
    expect(warningsOf(settings), example).toEqual([]);
  }
});

test('every topic and every config key is described', () => {
  expect(TOPICS.filter((topic) => !read('docs/topics.md').includes(`\`${topic}\``))).toEqual([]);

  // The error for an unknown key lists the keys that its section takes.
  const keysUnder = (header) => {
    try {
      parseConfig(
        Buffer.from(`${header}\nzzzzzzzz = 1\n${header === '[broker]' ? '' : '[broker]\n'}url = "b"`),
        '',
      );
    } catch (error) {
      return /Use one of: (.*)\./.exec(error.message)[1].split(', ');
    }
  };
  const sections = keysUnder('').filter((section) => section !== 'rule');
  const keys = sections.flatMap((section) => keysUnder(`[${section}]`).map((key) => `${section}.${key}`));
  expect(keys).toContain('broker.url');
  expect(keys.filter((key) => !read('docs/config.md').includes(`\`${key}\``))).toEqual([]);
});

test('every command is listed, and every command line names a real command and real options', () => {
  const commands = [...computerCommands, readSettingsCommand];
  const unlisted = commands.filter(({ name }) => !read('docs/config.md').match(`\`${name}[ \`]`));
  expect(unlisted.map(({ name }) => name)).toEqual([]);

  const code = [...blocks('sh'), ...matches(PAGES.map(withoutCode).join('\n'), /`([^`\n]+)`/g)].join('\n');
  const lines = [...code.matchAll(/(?:^|npx |bin\/)kindle-mqtt ([a-z][a-z-]*)(.*)/gm)];
  expect(lines.length).toBeGreaterThan(5);
  for (const [line, name, rest] of lines) {
    const command = commands.find((known) => known.name === name);
    expect(command, line).toBeDefined();
    const unknown = matches(rest, /--(?!help)([\w-]+)/g).filter((option) => !command.options[option]);
    expect(unknown, line).toEqual([]);
  }
});

test('every entity that the manual names is one that discovery creates', () => {
  const allow = '["screen", "frontlight", "warmth", "message", "page", "night_mode"]';
  const toml = `[broker]\nurl = "broker.example"\nmode = "persistent"\n[control]\nallow = ${allow}`;
  const abilities = { offers: () => true, hasValue: () => true, isDeleted: () => false, maxFrontlight: 24 };
  const components = componentsOf(parseConfig(Buffer.from(toml), ''), 'id', abilities);
  const ids = Object.values(components).map((entity) => entity.default_entity_id);
  const named = matches(MANUAL, /\b([a-z_]+\.kindle_[a-z_]+)/g);
  expect(named).toContain('binary_sensor.kindle_screen');
  expect(named.filter((id) => !ids.includes(id))).toEqual([]);
  for (const example of blocks('ya?ml')) expect(YAML.parse(example), example).toBeTypeOf('object');
});

test.for(filesIn('docs/blueprints'))('%s uses exactly the inputs that it declares', (path) => {
  const used = [];
  const customTags = [{ tag: '!input', resolve: (name) => used.push(name) }];
  const { blueprint } = YAML.parse(read(path), { customTags });
  expect([...new Set(used)].sort()).toEqual(Object.keys(blueprint.input).sort());
});
