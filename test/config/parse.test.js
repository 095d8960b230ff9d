import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/common/errors.ts';
import { parseConfig } from '../../src/config/parse.ts';
import { rounds } from '../support/rounds.js';

const CLEAN = `# Küche
[broker]
url = "mqtt://broker.example:1884"
username = "kindle"
password = "pä€ss"
qos = 1
mode = "persistent"

[device]
name = "Anna’s Küche"

[home_assistant]
discovery = false

[control]
allow = ["screen", "warmth"]

[[rule]]
service = "com.lab126.powerd"
property = "battTemperature"
every = 30
topic = "HEAT"
`;
const parse = (text) => parseConfig(Buffer.from(text), 'config.toml');
const withUrl = (text) => `[broker]\nurl = "broker.example"\n${text}`;
const rule = (text) => withUrl(`[[rule]]\nservice = "a.b"\n${text}`);
const utf16 = (text) => Buffer.from(text, 'utf16le');

test('a clean file gives its values, and only the URL is required', () => {
  expect(parse(CLEAN)).toMatchObject({
    broker: {
      host: 'broker.example',
      port: 1884,
      username: 'kindle',
      password: 'pä€ss',
      qos: 1,
      mode: 'persistent',
    },
    device: { name: 'Anna’s Küche', prefix: 'KINDLE' },
    homeAssistant: { discovery: false },
    allow: ['screen', 'warmth'],
    rules: [{ property: 'battTemperature', every: 30, topic: 'HEAT', payload: '{0}', retain: true }],
  });
  expect(parse(withUrl(''))).toMatchObject({
    broker: { port: 1883, secure: false, qos: 0, mode: 'oneshot' },
    homeAssistant: { discovery: true, prefix: 'homeassistant' },
    allow: [],
    logLevel: 'info',
  });
});

test.for(
  Object.entries({
    'a UTF-8 mark': `\ufeff${CLEAN}`,
    'UTF-16LE': utf16(`\ufeff${CLEAN}`),
    'UTF-16BE': utf16(`\ufeff${CLEAN}`).swap16(),
    'UTF-16LE with no mark': utf16(CLEAN),
    'UTF-16BE with no mark': utf16(CLEAN).swap16(),
    'Windows-1252': Buffer.from(CLEAN.replace('€', '\x80').replace('’', '\x92'), 'latin1'),
    'one line in Windows-1252': Buffer.concat([Buffer.from('# caf\xe9\n', 'latin1'), Buffer.from(CLEAN)]),
    'a no-break space in a name': CLEAN.replace('s Küche', 's\u00a0Küche'),
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    CR: CLEAN.replaceAll('\n', '\r'),
    'no final line break': CLEAN.trim(),
    'capital letters': CLEAN.replace(/^\[*\w+/gm, (key) => key.toUpperCase()).replace(
      /false|persistent|screen|mqtt/g,
      (word) => word.toUpperCase(),
    ),
    'quoted numbers and booleans': CLEAN.replace(/= (\d+|false)$/gm, '= "$1"'),
    'no-break spaces': CLEAN.replaceAll(' = ', '\u00a0=\u00a0'),
    'a hyphen in a section': CLEAN.replace('home_assistant', 'Home-Assistant'),
    'spaces around the URL': CLEAN.replace(/"(mqtt.*)"/, '" $1 "'),
    'decomposed accents': CLEAN.replace('s Küche', 's Ku\u0308che'),
    'a code fence around it': `\`\`\`toml\n${CLEAN}\`\`\`\n`,
    'full-width letters in a choice': CLEAN.replace('screen', 'ｓｃｒｅｅｎ'),
    'a rule in single brackets': CLEAN.replace('[[rule]]', '[rule]'),
  }),
)('a file with %s gives the same as a clean one', ([, variant]) => {
  expect(parse(variant)).toEqual(parse(CLEAN));
});

test.for([
  [withUrl('password = “hunter2”'), /line 3: it has curly quotes/],
  [withUrl('password = "hunter2”'), /line 3: it has curly quotes/],
  [withUrl('password = hunter2'), /line 3: .*Put text in quotes/],
  [withUrl('password = "hunter2'), /line 3: unfinished string|line 3: control characters/],
  [withUrl('hunter2'), /line 3: it is not a setting/],
  [withUrl('username = "k"\npassword = 1234'), /line 4: broker.password must be text/],
  [withUrl('password = "hunter2"'), /line 3: broker.password needs a username/],
  [withUrl('username = "k"\npassword = "hunter2"\npassword_file = "p"'), /line 5: .*second password/],
  ['[broker]\nurl = "http://k:hunter2@broker.example"', /line 2: broker.url must start with mqtt/],
  ['[broker]\nurl = "mqtt://k:hunter2@broker.example"\nusername = "j"', /line 3: .*differs/],
  [withUrl('ca_file = "C:\\Users\\ca.pem"'), /line 3: a backslash/],
  [withUrl('ca_file = "ca.pem"'), /line 3: broker.ca_file needs an mqtts/],
  ['[broker]\nurl = "mqtts://broker.example"\ncert_file = "c"', /line 3: .*needs a key_file/],
  [withUrl('qos: 1'), /line 3: it has a colon/],
  [withUrl('qos ='), /line 3: the value is missing/],
  [withUrl('qos = 2'), /line 3: broker.qos must be 0 or 1/],
  [withUrl('url = "b"'), /line 3: this key or section is there twice/],
  [withUrl('URL = "b"'), /broker.url is there twice/],
  [withUrl('usrname = "k"'), /line 3: unknown key "usrname" in \[broker\]. Did you mean "username"\?/],
  [withUrl('[devcie]'), /line 3: unknown section "devcie". Did you mean "device"\?/],
  ['url = "broker.example"', /line 1: unknown key "url". Move it under \[broker\]/],
  [withUrl('mode = "persistant"'), /line 3: .*Did you mean "persistent"\?/],
  [withUrl('[device]\nprefix = "a/#"'), /line 4: device.prefix has a \+ or #/],
  [withUrl('[device]\nprefix = "$SYS/a"'), /line 4: .*brokers keep/],
  [withUrl('[home_assistant]\ndiscovery = "maybe"'), /line 4: .*true or false/],
  [withUrl('[control]\nallow = ["screen"]'), /line 4: .*mode = "persistent"/],
  [withUrl('[control]\nallow = ["shell"]'), /line 4: .*Use one of: screen, frontlight, warmth/],
  [rule('event = "e"\ntopic = "A"\n[[rule]]\nservice = "no-dot"'), /line 8: rule.service is wrong/],
  [rule('topic = "A"'), /line 3: rule.event or property is missing/],
  [rule('event = "e"\nproperty = "p"'), /line 6: .*two rules/],
  [rule('event = "e"'), /line 3: rule.topic is missing/],
  [rule('event = "e"\ntopic = "SCREEN_STATE"'), /line 6: .*uses itself/],
  [rule('event = "e"\ntopic = "SCREEN_STATE/set"'), /line 6: .*uses itself/],
  [rule('property = "p"\ntopic = "A"\nevery = "1,5"'), /line 7: .*whole number from 1/],
  [withUrl('[[rule]]\n'.repeat(51)), /more than 50 times/],
  ['', /broker.url is missing/],
  ['{\\rtf1\\ansi [broker]}', /rich text/],
  ['PK\x03\x04\0\0', /not a text file/],
])('%j is refused with its line and cause, and no password', ([text, message]) => {
  expect(() => parse(text)).toThrow(message);
  expect(() => parse(text)).toThrow(UsageError);
  expect(() => parse(text)).not.toThrow(/hunter2/);
});

test.for(['\xb6\xb4\xbd\xe3', 'Zo\xeb Caf\xc3\xa9'])(
  'a name in another code page, or in two, is not guessed at',
  (name) => {
    expect(() => parse(Buffer.from(withUrl(`[device]\nname = "${name}"`), 'latin1'))).toThrow(
      /line 4: .*UTF-8/,
    );
  },
);

test('any damage gives settings or a UsageError', () => {
  const edit = fc.tuple(
    fc.nat(CLEAN.length),
    fc.nat(8),
    fc.string({ unit: fc.constantFrom(...'[]{}"\'=.,#\n\\ a1“\u00a0') }),
  );
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
      const text = edits.reduce(
        (so, [at, cut, insert]) => so.slice(0, at) + insert + so.slice(at + cut),
        CLEAN,
      );
      try {
        return parse(text).broker.host.length > 0;
      } catch (error) {
        return error instanceof UsageError;
      }
    }),
    { seed: 1, numRuns: rounds(3000, 300) },
  );
});
