import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { applyWishes, PASSWORD_PATH } from '../../src/deploy/config-edit.ts';
import { subscribeCommand } from '../../src/deploy/install.ts';
import { shellWord } from '../../src/deploy/shell.ts';
import { parseBrokerUrl } from '../../src/mqtt/url.ts';

const broker = parseBrokerUrl('new.example');
const apply = (wishes, text = '') => applyWishes(wishes, Buffer.from(text));

test('only the named keys change, however the file spells them', () => {
  const file = (url, rest = '') =>
    `# Mine\n[Broker]\n  URL = ${url} # upstairs\nqos = 1\n\n[home_assistant]\nprefix = "ha"\n${rest}`;
  const { text } = apply({ broker, prefix: '$&' }, file("'old#'"));
  expect(text).toBe(file('"mqtt://new.example:1883"', '\n[device]\nprefix = "$&"\n'));
  expect(apply({ broker }, 'broker.url = "old"\n').text).toBe('broker.url = "mqtt://new.example:1883"\n');
});

test('a file that already says so is not rewritten', () => {
  const utf16 = Buffer.from('\ufeff[broker]\r\nurl = "a"\r\n[device]\r\nname = "Zoë"\r\n', 'utf16le');
  expect(applyWishes({}, utf16).text).toBeUndefined();
  expect(applyWishes({ name: 'Zoë' }, utf16).text).toBeUndefined();
  expect(applyWishes({ prefix: 'B' }, utf16).config.device).toEqual({ name: 'Zoë', prefix: 'B' });
});

test.each([
  ['replaces one in the file', { password: 'new' }, 'url = "a"\nusername = "u"\npassword = "old"', 'new'],
  ['replaces one in the URL', { password: 'new' }, 'url = "u:old@a"', 'new'],
  ['outlives the URL that held it', { broker }, 'url = "u:old@a"', 'old'],
])('the stored password %s', (_, wishes, settings, stored) => {
  const { text, password, config } = apply(wishes, `[broker]\n${settings}\n`);
  expect(password).toBe(stored);
  expect(text).not.toContain('old');
  expect(config.broker).toMatchObject({ username: 'u', files: { password_file: PASSWORD_PATH } });
});

test.each([
  [{ broker, password: 'p' }, '', /needs a user name/],
  [{ broker }, 'broker = { url = "old" }', /Edit it by hand/],
  [{ name: 'n' }, '[broker]\nurl = "a"\n[device]\nname = """\nold"""', /Edit it by hand/],
  [{ broker }, '[broker]\nurl = "mqtts://a"\nca_file = "ca.pem"', /needs an mqtts/],
])('refuses %j on %j', (wishes, text, reason) => {
  expect(() => apply(wishes, text)).toThrow(reason);
});

test('any text stays text, in TOML and in a shell', () => {
  const unit = fc.constantFrom(...`a é😀'"\\$()\`#=[]{}&;*~!`);
  const texts = fc.sample(fc.string({ unit, minLength: 1 }), { seed: 1, numRuns: 300 });
  for (const name of texts) {
    const first = apply({ broker, name: `x${name}` }).text;
    expect(parse(apply({ name }, first).text).device).toEqual({ name });
  }
  const echoed = execFileSync('busybox', ['sh', '-c', `printf '%s\\n' ${texts.map(shellWord).join(' ')}`]);
  expect(String(echoed)).toBe(`${texts.join('\n')}\n`);
});

test('the line to try has placeholders for secrets', () => {
  const { config } = apply({}, '[broker]\nurl = "mqtts://u:secret@a"\nca_file = "ca.pem"');
  expect(subscribeCommand(config)).toBe(
    "mosquitto_sub -h a -p 8883 -u u -P PASSWORD --cafile CA_FILE -v -t 'KINDLE/#'",
  );
});
