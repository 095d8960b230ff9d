import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { applyChanges, PASSWORD_PATH } from '../../src/deploy/config-edit.ts';
import { subscribeCommand } from '../../src/deploy/install.ts';
import { withAddress } from '../../src/deploy/local-name.ts';
import { shellWord } from '../../src/deploy/shell.ts';
import { parseBrokerUrl } from '../../src/mqtt/url.ts';

const broker = parseBrokerUrl('new.example');
const apply = (changes, text = '') => applyChanges(changes, Buffer.from(text));

test('only the named keys change, however the file spells them', () => {
  const file = (url, rest = '') =>
    `# Mine\n[Broker]\n  URL = ${url} # upstairs\nqos = 1\n\n[home_assistant]\nprefix = "ha"\n${rest}`;
  const { text } = apply({ broker, prefix: '$&' }, file("'old#'"));
  expect(text).toBe(file('"mqtt://new.example:1883"', '\n[device]\nprefix = "$&"\n'));
  expect(apply({ broker }, 'broker.url = "old"\n').text).toBe('broker.url = "mqtt://new.example:1883"\n');
});

test('a file that already says so is not rewritten', () => {
  const utf16 = Buffer.from('\ufeff[broker]\r\nurl = "a"\r\n[device]\r\nname = "Zoë"\r\n', 'utf16le');
  expect(applyChanges({}, utf16).text).toBeUndefined();
  expect(applyChanges({ name: 'Zoë' }, utf16).text).toBeUndefined();
  expect(applyChanges({ prefix: 'B' }, utf16).config.device).toEqual({ name: 'Zoë', prefix: 'B' });
});

test.each([
  ['replaces one in the file', { password: 'new' }, 'url = "a"\nusername = "u"\npassword = "old"', 'new'],
  ['replaces one in the URL', { password: 'new' }, 'url = "u:old@a"', 'new'],
  ['outlives the URL that held it', { broker }, 'url = "u:old@a"', 'old'],
])('the stored password %s', (_, changes, settings, stored) => {
  const { text, password, config } = apply(changes, `[broker]\n${settings}\n`);
  expect(password).toBe(stored);
  expect(text).not.toContain('old');
  expect(config.broker).toMatchObject({ username: 'u', files: { password_file: PASSWORD_PATH } });
});

test.each([
  [{ broker, password: 'p' }, '', /needs a user name/],
  [{ broker }, 'broker = { url = "old" }', /Edit it by hand/],
  [{ name: 'n' }, '[broker]\nurl = "a"\n[device]\nname = """\nold"""', /Edit it by hand/],
  [{ broker }, '[broker]\nurl = "mqtts://a"\nca_file = "ca.pem"', /needs an mqtts/],
])('refuses %j on %j', (changes, text, reason) => {
  expect(() => apply(changes, text)).toThrow(reason);
});

test('any text stays text, in TOML and in a shell', () => {
  const unit = fc.constantFrom(...`a é😀'"\\$()\`#=[]{}&;*~!`);
  const texts = fc.sample(fc.string({ unit, minLength: 1 }), { seed: 1, numRuns: 100 });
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

test('on Windows the line to try has double quotes, and nothing that its shells would run', () => {
  const { config } = apply({ broker, prefix: 'a "b" $(c) %d%' });
  expect(subscribeCommand(config, 'win32')).toBe(
    'mosquitto_sub -h new.example -p 1883 -v -t "a ?b? ?(c) ?d?/#"',
  );
});

/** Installs `url`, or nothing new, over a config with `settings`, where the look-up gives `found`. */
async function resolved(url, settings, found) {
  const [said, asked] = [[], []];
  const existing = Buffer.from(settings && `[broker]\n${settings}\n`);
  const lookUp = async (name) => {
    asked.push(name);
    return found ?? Promise.reject(new Error('ENOTFOUND'));
  };
  const changes = await withAddress({ broker: url && parseBrokerUrl(url) }, existing, lookUp, (line) =>
    said.push(line),
  );
  return { ...applyChanges(changes, existing), said: said.join(), asked };
}

test.each([
  ['HA.local:1884', '', { host: '192.0.2.7', port: 1884, serverName: undefined }],
  ['mqtts://ha.local.', '', { host: '192.0.2.7', secure: true, serverName: 'ha.local' }],
  ['mqtts://ha.local', 'url = "mqtts://a"\nserver_name = "ha.example"', { serverName: 'ha.example' }],
  ['mqtts://ha.local', 'url = "mqtts://192.0.2.1"\nserver_name = "old.local"', { serverName: 'ha.local' }],
  [undefined, 'url = "mqtts://u@ha.local"', { host: '192.0.2.7', username: 'u', serverName: 'ha.local' }],
])('the .local name in %j or %j is written as its address', async (url, settings, expected) => {
  const { config, said } = await resolved(url, settings, ['127.0.0.1', '169.254.0.1', '192.0.2.7']);
  expect(config.broker).toMatchObject(expected);
  expect(said).toMatch(/ha\.local.*192\.0\.2\.7/);
});

test.each([[undefined], [['127.0.0.1']]])(
  'a .local name that gives %j stays, with a warning',
  async (found) => {
    const { config, said } = await resolved('ha.local', '', found);
    expect(config.broker.host).toBe('ha.local');
    expect(said).toContain('found no address');
  },
);

test.each([
  ['mqtts://192.0.2.8', 'ha.local'],
  ['mqtts://local.example', undefined],
  ['mqtt://192.0.2.8', undefined],
])('after a .local name, %s is not looked up, and TLS checks %s', async (url, serverName) => {
  const { config, asked } = await resolved(url, 'url = "mqtts://192.0.2.7"\nserver_name = "ha.local"', []);
  expect([config.broker.serverName, asked]).toEqual([serverName, []]);
});
