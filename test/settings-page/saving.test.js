// From the form's values to the files, through the page's own handlers.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { ConfigFile } from '../../src/settings-page/config-file.ts';
import { createHandlers } from '../../src/settings-page/handlers.ts';
import { scratch } from '../support/process.js';
import { FORM } from './rig.js';

const LOGIN = '[broker]\nurl = "broker.example"\nusername = "kindle"\n';

function pageOn(contents, { storedPassword, fileName = 'config.toml' } = {}) {
  const folder = scratch();
  const paths = { config: join(folder, 'config.toml'), password: join(folder, 'stored') };
  if (contents !== undefined) writeFileSync(join(folder, fileName), contents);
  if (storedPassword) writeFileSync(paths.password, `${storedPassword}\n`);
  const tested = [];
  const handlers = createHandlers({
    configFile: new ConfigFile(paths),
    daemon: { applySettings: async () => ({ mark: 'ok', link: 'service', text: '' }) },
    doctor: {
      checkBroker: async ({ access }) => {
        tested.push(access);
        return [];
      },
    },
    mdns: { resolve: async (name) => (name === 'ha.local' ? '192.0.2.7' : undefined) },
  });
  const submit = (name) => async (changes) =>
    handlers[name]({ ...(await handlers.settings()).values, ...changes });
  return {
    ...{ folder, paths, tested, handlers },
    save: submit('save'),
    test: submit('test'),
    bytes: () => readFileSync(join(folder, fileName)),
    text: () => readFileSync(join(folder, fileName), 'utf8'),
    load: () => loadSettings(paths.config),
  };
}

test('the first save writes a config that loads, with the password in a file of its own', async () => {
  const page = pageOn();
  expect(await page.handlers.settings()).toEqual({ values: { ...FORM, broker: '' }, hasPassword: false });
  const values = { username: 'kindle', name: 'Zoë', timeZone: 'Asia/Tokyo', allow: ['screen', 'night_mode'] };
  const { saved } = await page.save({
    ...values,
    broker: ' １９２。０。２。７ ',
    password: ' hunter2 ',
    highlights: true,
  });
  expect(saved).toEqual({
    values: { ...FORM, ...values, broker: 'mqtt://192.0.2.7:1883', persistent: true, highlights: true },
    hasPassword: true,
  });
  expect(await page.load()).toMatchObject({
    access: { host: '192.0.2.7', username: 'kindle', password: ' hunter2 ' },
    broker: { mode: 'persistent' },
    allow: ['screen', 'night_mode'],
    reading: { details: true, highlights: true, timeZone: 'Asia/Tokyo' },
  });
  expect(page.text()).not.toContain('hunter2');
  expect(statSync(page.paths.password).mode & 0o777).toBe(0o600);
});

const OWN_FILE = `# Mine
[Broker]
  URL = 'broker.example'   # upstairs
qos = 1
mode = "persistent"

[control]
allow = [  # for the lamp
  "frontlight", # not "]"
  'Night-Mode',
] # so far

[reading]
details = "yes" # for now
time_zone = "Asia/Tokyo" # on holiday

[[rule]]
service = "com.lab126.wifid"
event = "cmStateChange"
topic = "WIFI_STATE"


`;

test('saving changes the lines of the changed fields, and keeps every comment', async () => {
  const page = pageOn(OWN_FILE);
  await page.save({});
  expect(page.text()).toBe(OWN_FILE);
  await page.save({ broker: 'new.example', allow: ['page'], details: false, timeZone: '', name: 'Den' });
  expect(page.text()).toBe(
    `${OWN_FILE}[device]\nname = "Den"\n`
      .replace("'broker.example'", '"mqtt://new.example:1883"')
      .replace(/allow = .*\] # so far/s, '# for the lamp\n# not "]"\nallow = ["page"] # so far')
      .replace('"yes"', 'false')
      .replace('time_zone = "Asia/Tokyo" ', ''),
  );
  await page.save({ allow: [], persistent: false });
  expect(await page.load()).toMatchObject({ allow: [], broker: { mode: 'oneshot', qos: 1 } });
});

const crlf = (text) => text.replaceAll('\n', '\r\n');
test.for([
  ['UTF-8 with a mark and CRLF', (text) => Buffer.from(`\ufeff${crlf(text)}`)],
  ['UTF-16', (text) => Buffer.from(`\ufeff${crlf(text)}`, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['Windows-1252', (text) => Buffer.from(crlf(text), 'latin1')],
  ['a Japanese code page', (text) => Buffer.from(text.replace('é', '\x90\x51\x8e\xba'), 'latin1')],
])('a file in %s stays so', async ([, encode]) => {
  const file = (name) => encode(`# Café\n[broker]\nurl = "a"\n[device]\nname = "${name}"\n`);
  const page = pageOn(file('Old'));
  await page.save({ name: 'New' });
  expect(page.bytes()).toEqual(file('New'));
});

test('a file of dotted keys gets dotted keys', async () => {
  const page = pageOn('broker.url = "a"\n');
  await page.save({ persistent: true });
  expect(page.text()).toBe('broker.mode = "persistent"\nbroker.url = "a"\n');
});

test("Notepad's config.toml.txt, a link and a file's mode all stay", async () => {
  const twin = pageOn(LOGIN, { fileName: 'config.toml.txt' });
  await twin.save({ name: 'Den' });
  expect([existsSync(twin.paths.config), twin.text()]).toEqual([false, expect.stringContaining('Den')]);

  const linked = pageOn(LOGIN, { fileName: 'real.toml' });
  symlinkSync('real.toml', linked.paths.config);
  const { mode } = statSync(linked.paths.config);
  await linked.save({ name: 'Den' });
  expect(linked.text()).toContain('Den');
  expect([lstatSync(linked.paths.config).isSymbolicLink(), statSync(linked.paths.config).mode]).toEqual([
    true,
    mode,
  ]);
});

const PLACES = [
  ['its file', `${LOGIN}password_file = "stored"\n`],
  ['the config', `${LOGIN}password = "hunter2"\n`],
  ['the URL', '[broker]\nurl = "kindle:hunter2@broker.example"\n'],
];

test.for(PLACES)('a password in %s is never sent back, and goes to no other broker', async ([, text]) => {
  const page = pageOn(text, { storedPassword: 'hunter2' });
  const saved = await page.handlers.settings();
  expect(saved).toEqual({ values: { ...FORM, username: 'kindle' }, hasPassword: true });
  for (const broker of ['other.example', 'broker.example:1884', 'mqtts://broker.example:1883', 'ha.local']) {
    for (const submit of [page.test, page.save])
      await expect(submit({ broker })).rejects.toMatchObject({
        field: 'password',
        message: expect.stringContaining('again'),
      });
  }
  expect([page.tested, page.text()]).toEqual([[], text]);

  await page.test({ broker: 'BROKER.example' });
  await page.test({ broker: 'other.example', password: 'typed' });
  await page.test({ broker: 'other.example', username: '' });
  expect(page.tested.map(({ password }) => password)).toEqual(['hunter2', 'typed', undefined]);
  expect([page.text(), (await page.load()).access.password]).toEqual([text, 'hunter2']);
});

test.for(PLACES)('a password in %s does not come back once the login is removed', async ([, text]) => {
  const page = pageOn(text, { storedPassword: 'hunter2' });
  await page.save({ broker: 'other.example', username: '' });
  await page.save({ username: 'kindle' });
  expect((await page.load()).access).toMatchObject({ username: 'kindle', password: undefined });
  expect([existsSync(page.paths.password), page.text().includes('hunter2')]).toEqual([false, false]);
});

test.for(PLACES)(
  'a password in %s gives way to a new one, which stays out of the config',
  async ([, text]) => {
    const page = pageOn(text, { storedPassword: 'hunter2' });
    await page.save({ password: 'swordfish' });
    expect((await page.load()).access).toMatchObject({ username: 'kindle', password: 'swordfish' });
    expect(page.text()).not.toMatch(/hunter2|swordfish/);
  },
);

test('a password file that an uninstall has removed is asked for again', async () => {
  const page = pageOn(PLACES[0][1]);
  expect(await page.handlers.settings()).toMatchObject({
    hasPassword: false,
    problem: expect.stringContaining('password file'),
  });
  await expect(page.save({})).rejects.toMatchObject({ field: 'password' });
  expect((await page.save({ password: 'new' })).saved.problem).toBeUndefined();
});

test('when the config cannot be written, the old password stays with the old broker', async () => {
  const page = pageOn(PLACES[0][1], { storedPassword: 'hunter2' });
  mkdirSync(`${page.paths.config}.new`);
  await expect(page.save({ broker: 'other.example', password: 'new' })).rejects.toThrow(/Nothing was saved/);
  expect((await page.load()).access).toMatchObject({ host: 'broker.example', password: 'hunter2' });
});

test('a .local name is saved as its address, and TLS goes on checking the name', async () => {
  const page = pageOn();
  const { findings } = await page.save({ broker: 'mqtts://HA.local' });
  expect(findings[0].text).toMatch(/ha\.local.*192\.0\.2\.7/);
  expect((await page.load()).broker).toMatchObject({ host: '192.0.2.7', serverName: 'ha.local' });
});

test.for([
  [{ broker: '' }, 'broker', /Type the broker's address/],
  [{ broker: 'http://192.0.2.7:8123' }, 'broker', /web page has another port/],
  [{ broker: 'kindle:hunter2@broker.example' }, 'broker', /only the address/],
  [{ broker: 'absent.local' }, 'broker', /Nothing on this network answers/],
  [{ username: '', password: 'hunter2' }, 'username', /needs a user name/],
  [{ username: 'a\nb' }, 'username', /^This /],
  [{ password: 'hunter2\nmore' }, 'password', /one line/],
  [{ password: 'hunter2\ud800' }, 'password', /broken character/],
  [{ name: 'x'.repeat(1001) }, 'name', /longer than 1000/],
  [{ name: 5 }, 'name', /must be text/],
  [{ prefix: 'a/#' }, 'prefix', /#/],
  [{ timeZone: 'Middle/Earth' }, 'timeZone', /Europe\/Berlin/],
  [{ allow: ['reboot'] }, 'allow', /night_mode/],
  [{ details: 'no' }, 'details', /true or false/],
])('wrong value %# is refused at its field, and nothing is written', async ([changes, field, message]) => {
  const page = pageOn(LOGIN);
  const error = await page.save(changes).catch((refusal) => refusal);
  expect([error.field, error.message]).toEqual([field, expect.stringMatching(message)]);
  expect(error.message).not.toContain('hunter2');
  expect([page.text(), existsSync(page.paths.password)]).toEqual([LOGIN, false]);
});

test('a fault in a field of the page can be corrected there, and any other is named and left alone', async () => {
  const mendable = pageOn('[broker]\nurl = "http://a"\n[control]\nallow = "screen"\n');
  expect((await mendable.handlers.settings()).problem).toMatch(/line 2/);
  expect((await mendable.save({ broker: 'a' })).saved.problem).toBeUndefined();

  const text = `${LOGIN}password = “hunter2”\n`;
  const broken = pageOn(text);
  const saved = await broken.handlers.settings();
  expect(saved.problem).toMatch(/line 4: it has curly quotes/);
  expect(JSON.stringify(saved)).not.toContain('hunter2');
  await expect(broken.save({ broker: 'a' })).rejects.toThrow(/line 4/);
  expect(broken.text()).toBe(text);
});

test('a second request is refused while one is under way', async () => {
  const { handlers } = pageOn();
  const outcomes = await Promise.allSettled([handlers.save(FORM), handlers.test(FORM)]);
  expect(outcomes.map(({ reason }) => reason?.status)).toEqual([undefined, 429]);
});

test('any name, user name and password are read back as they were typed', async () => {
  const word = fc.string({ unit: fc.constantFrom(...`aé😀'"\\$&()\`#=[]{}<>;`), minLength: 1 });
  const page = pageOn(OWN_FILE);
  for (const [name, username, password] of fc.sample(fc.tuple(word, word, word), { seed: 1, numRuns: 25 })) {
    await page.save({ name, username, password });
    expect(await page.load()).toMatchObject({
      device: { name },
      access: { username, password },
      rules: [{}],
    });
  }
});
