// The file that an owner fills in, and the command that reads it.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { readSettingsCommand } from '../../src/cli/read-settings.ts';
import { UsageError } from '../../src/common/errors.ts';
import { parseConfig } from '../../src/config/parse.ts';
import { formText, parseForm } from '../../src/deploy/settings-form.ts';
import { runOnDevice } from '../support/daemon.js';
import { scratch } from '../support/process.js';
import { fillIn } from './owner.js';

const SECRET = 'k7\\tQ2 #"x\'=$(y)ü';
const TYPED = { broker: '192.0.2.7', username: 'kindle', password: SECRET, name: 'Zoë #2' };
const IN_FORCE =
  '# Mine\n[broker]\nurl = "mqtt://192.0.2.1"\nusername = "old"\npassword = "older"\nqos = 1\n';

const filled = (values) => fillIn(formText(), values);

/** Runs the command in this process, which is much faster. Its result is like that of `runOnDevice`. */
async function runHere([, ...args]) {
  const option = (name) => (args.includes(`--${name}`) ? args[args.indexOf(`--${name}`) + 1] : undefined);
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  try {
    await readSettingsCommand.run({ required: option, optional: option });
    return { code: 0, stdout: printed.mock.calls.join('\n'), stderr: '' };
  } catch (error) {
    return { code: error instanceof UsageError ? 2 : 1, stdout: '', stderr: error.message };
  } finally {
    printed.mockRestore();
  }
}

async function readSettings(files, config, runCommand = runHere) {
  const [folder, out, path] = [scratch(), scratch(), join(scratch(), 'config.toml')];
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  if (config) writeFileSync(path, config);
  const result = await runCommand(['read-settings', '--folder', folder, '--config', path, '--out', out]);
  const written = (name) => (existsSync(join(out, name)) ? readFileSync(join(out, name), 'utf8') : undefined);
  expect(result.stdout + result.stderr).not.toContain('k7');
  return {
    ...result,
    out,
    config: written('config.toml'),
    password: written('password'),
    form: written('settings.txt'),
  };
}

test.each([
  ['Notepad', (text) => Buffer.from(text)],
  ['Notepad, as "Unicode"', (text) => Buffer.from(text, 'utf16le')],
  ['Notepad, as "Unicode big endian"', (text) => Buffer.from(text, 'utf16le').swap16()],
  ['Notepad, as "ANSI"', (text) => Buffer.from(text.slice(1), 'latin1')],
  ['an editor that drops the BOM and the CRs', (text) => Buffer.from(text.slice(1).replaceAll('\r', ''))],
])('the form survives %s', (_, save) => {
  expect(parseForm(save(filled(TYPED)), 'settings.txt')).toEqual(TYPED);
});

test.each([
  ['broker = "192.0.2.7"', { broker: '192.0.2.7' }],
  ['Broker:\u00a0“192.0.2.7:1884” ', { broker: '192.0.2.7:1884' }],
  ['url=„mqtt://192.0.2.7“', { broker: 'mqtt://192.0.2.7' }],
  ['User name = ‘me’', { username: 'me' }],
  ['password = #1 ', { password: '#1' }],
  ['password = " "a" "', { password: ' "a" ' }],
  ['password = "a', { password: '"a' }],
  ['password =\npassword = a\nname = ""', { password: 'a' }],
])('%s has one meaning', (text, form) => {
  expect(parseForm(Buffer.from(text), 'settings.txt')).toEqual(form);
});

const inAnsi = (hex) => Buffer.concat([Buffer.from('name = '), Buffer.from(hex, 'hex'), Buffer.from('\r\n')]);

test.each([
  ['Japanese 寝室', '90518eba'],
  ['Japanese キンドル', '834c83938368838b'],
  ['Japanese 私のKindle', '8e8482cc4b696e646c65'],
  ['Japanese 本', '967b'],
  ['Chinese 书', 'cae9'],
  ['Korean 침실', 'c4a7bdc7'],
  ['Russian Дом', 'c4eeec'],
])('a name in %s, saved as "ANSI", is refused and not garbled', (_, hex) => {
  expect(() => parseForm(inAnsi(hex), 'settings.txt')).toThrow(/settings.txt, line 1: .*UTF-8/);
});

test.each(['Größe', 'Élodie à Paris', 'Coração', 'a£b§1', 'Søren 20°'])(
  '%s, saved as "ANSI", is read',
  (name) => {
    expect(parseForm(Buffer.from(`name = ${name}`, 'latin1'), 'settings.txt')).toEqual({ name });
  },
);

test('a port on a line of its own is told where it goes', () => {
  expect(() => parseForm(Buffer.from('broker = 192.0.2.7\nport = 1884'), 'settings.txt')).toThrow(
    /line 2: the port goes after the address/,
  );
});

test('any line of text can be a value', () => {
  const letter = fc.oneof(
    fc.constantFrom(...' \t"\'“”#=\\'),
    fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 }),
  );
  fc.assert(
    fc.property(fc.string({ unit: letter, minLength: 1 }), (password) => {
      expect(parseForm(Buffer.from(formText({ password })), 'settings.txt')).toEqual({ password });
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('a first form gives a config, a private password file, and itself less the password', async () => {
  const result = await readSettings(
    {
      'settings.txt': formText(),
      'settings.txt.txt': filled(TYPED),
      '._settings.txt': '\0\x05\x16\x07',
      'settings - Copy.txt': filled({ broker: '192.0.2.99' }),
    },
    undefined,
    runOnDevice,
  );
  expect(result).toMatchObject({ code: 0, stdout: '', stderr: '', password: `${SECRET}\n` });
  expect(parseConfig(Buffer.from(result.config), 'config')).toMatchObject({
    broker: {
      host: '192.0.2.7',
      username: 'kindle',
      files: { password_file: '/var/local/kindle-mqtt/password' },
    },
    device: { name: 'Zoë #2', prefix: 'KINDLE' },
  });
  expect(statSync(join(result.out, 'password')).mode & 0o777).toBe(0o600);
  expect(result.form).toBe(filled({ ...TYPED, password: '' }));
});

test('a password in the address leaves the form too', async () => {
  const { password, config, form } = await readSettings({
    'settings.txt': filled({ broker: 'me:k7@192.0.2.7' }),
  });
  expect(password).toBe('k7\n');
  expect(config).not.toContain('k7');
  expect(form).toBe(filled({ broker: 'mqtt://192.0.2.7:1883', username: 'me' }));
});

test('a blank or missing form changes nothing, and a filled line changes only itself', async () => {
  for (const files of [{ 'settings.txt': formText() }, {}]) {
    const { code, out } = await readSettings(files, IN_FORCE);
    expect([code, readdirSync(out)]).toEqual([0, ['settings.txt']]);
  }
  const { config, password } = await readSettings(
    { 'settings.txt': filled({ broker: '192.0.2.2' }) },
    IN_FORCE,
  );
  expect([config, password]).toEqual([IN_FORCE.replace('192.0.2.1', '192.0.2.2:1883'), undefined]);
});

test('an empty pair of quotes takes the login away', async () => {
  const stored = IN_FORCE.replace('password = "older"', 'password_file = "/var/local/kindle-mqtt/password"');
  const { config } = await readSettings({ 'settings.txt': filled({ username: '""' }) }, stored);
  const { username, password, files } = parseConfig(Buffer.from(config), 'config').broker;
  expect([username, password, files.password_file]).toEqual([undefined, undefined, undefined]);
});

test("a password with TextEdit's punctuation is kept, with a warning", async () => {
  const result = await readSettings({ 'settings.txt': filled({ ...TYPED, password: 'k7’s' }) });
  expect(result).toMatchObject({
    code: 0,
    password: 'k7’s\n',
    stdout: expect.stringContaining('curly quote'),
  });
});

test.each([
  ['an untouched form', { 'settings.txt': formText() }, /names no broker.*"broker ="/],
  ['a password on a line of its own', { 'settings.txt': 'password =\nk7=x' }, /line 2: .*the same line/],
  [
    'two passwords',
    { 'settings.txt': 'password = k7\npassword = k7b' },
    /line 2: password is filled in twice/,
  ],
  [
    'rich text',
    { 'settings.txt': formText(), 'settings.rtf': '{\\rtf1 k7}' },
    /settings.rtf .*Make Plain Text/,
  ],
  [
    'two forms',
    { 'settings.txt': 'name = a', 'settings.txt.txt': 'name = b' },
    /txt and settings.txt.txt differ/,
  ],
  ['a web address', { 'settings.txt': 'broker = http://me:k7@192.0.2.7:8123' }, /settings.txt: .*mqtt:\/\//],
  [
    'no user name',
    { 'settings.txt': filled({ ...TYPED, username: '' }) },
    /needs a user name. Fill in username/,
  ],
  ['a clash', { 'settings.txt': filled({ ...TYPED, broker: 'kindle:k7@192.0.2.7' }) }, /password differs/],
  ['a wildcard', { 'settings.txt': filled({ ...TYPED, prefix: 'a/#' }) }, /settings.txt: prefix /],
])('%s is refused, with the cause and nothing written', async (_, files, message) => {
  const { code, stderr, out } = await readSettings(files);
  expect(stderr).toMatch(message);
  expect([code, readdirSync(out)]).toEqual([2, []]);
});

test('a config whose stored password is gone asks for it', async () => {
  const config = IN_FORCE.replace('password = "older"', 'password_file = "/var/local/kindle-mqtt/password"');
  expect(await readSettings({}, config)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Type it again'),
  });
});
