// The text file that an owner fills in over USB. It is not TOML: a value is the rest of its line, so it needs no escapes.
import { UsageError } from '../common/errors.js';
import { decodeConfig } from '../config/decode.js';

export const FORM_NAME = 'settings.txt';

export const FORM_TITLE = 'Settings for kindle-mqtt';

const HEADING = `${FORM_TITLE}

Type each value after its = sign, on the same line, and save this file.
Keep it at the top of the Kindle's drive, or in its folder kindle-mqtt.
Then eject the Kindle and tap "Set up kindle-mqtt" in its library, or in KUAL.
Once it is set up, tap "kindle-mqtt: Settings" instead.

An empty line changes nothing.`;

const FIELDS = {
  broker: `Your MQTT broker's address, such as 192.168.1.20 or mqtt://192.168.1.20:1883.
With Home Assistant's Mosquitto add-on, it is Home Assistant's address.
Give the numbers: a Kindle cannot look up a name that ends in .local.`,
  username: `The broker's user name and password, if it asks for them.
Type the password as it is: every character counts, # and \\ too. Only a pair of
quotes around all of it is dropped, so add one if it has a space or a quote at an end.
The set-up moves the password off this drive, and empties this file.
To take a login away again, write username = ""`,
  password: '',
  name: 'Optional: the name in Home Assistant. At first it is Kindle.',
  prefix: 'Optional: what the topics start with. At first it is KINDLE. Each Kindle needs its own.',
};

type Field = keyof typeof FIELDS;
export type Form = Partial<Record<Field, string>>;

const NAMES = Object.keys(FIELDS) as Field[];
const OTHER_NAMES = new Map<string, Field>([
  ['url', 'broker'],
  ['host', 'broker'],
  ['user', 'username'],
]);
/** Straight quotes, or the curly ones that TextEdit makes of them in any language. */
const IN_QUOTES =
  /^["\u201c-\u201e\xab\xbb](.*)["\u201c-\u201e\xab\xbb]$|^['\u2018-\u201a](.*)['\u2018-\u201a]$/s;

function unquoted(text: string): string {
  const [, double, single] = IN_QUOTES.exec(text) ?? [];
  return double ?? single ?? text;
}

const SAVE_AS_UTF8 =
  'its letters cannot be read with certainty. Save the file as UTF-8 (Notepad: File, Save as, Encoding).';
const ACCENTED = '[À-ÖØ-öø-ÿŒœŠšŽžŸ]';
/** The ways in which Western text uses characters beyond ASCII. */
const WESTERN = new RegExp(
  [
    `(?<=[A-Za-z])${ACCENTED}{1,2}(?![^ -~])`, // After a plain letter, as in "größe".
    `(?<![^ -~])${ACCENTED}{1,2}(?=[a-z])`, // At the start of a word, as in "Élodie".
    '(?<![^ -~])[^ -~](?![^ -?])', // Alone, ahead of a space, a digit or the end.
    '(?<![^ -~])[£€§°µ¡¿](?![^ -~])',
    '(?<=[A-Za-z])’(?=[a-z])',
  ].join('|'),
  'g',
);

/**
 * Whether `value` was saved as "ANSI" and does not read as Western text. "ANSI" is a different code page in each part
 * of the world. We read it as the Western one, which turns Japanese or Russian into a string of accents and signs.
 */
function mayBeGarbled(value: string, file: Buffer): boolean {
  const utf16 = (): Buffer => Buffer.from(value, 'utf16le');
  if ([Buffer.from(value), utf16(), utf16().swap16()].some((bytes) => file.includes(bytes))) return false;
  return /[^ -~\t]/.test(value.replace(WESTERN, ''));
}

/** The file, with the BOM and the CRLF that make every Notepad and TextEdit read it right. */
export function formText(form: Form = {}): string {
  const comment = (text: string): string => text.replace(/^/gm, '# ').replace(/ $/gm, '');
  const entries = NAMES.map((name) => {
    const value = form[name] ?? '';
    const line = `${name} = ${unquoted(value.trim()) === value ? value : `"${value}"`}`;
    return FIELDS[name] ? `\n${comment(FIELDS[name])}\n${line}` : line;
  });
  return `\ufeff${[comment(HEADING), ...entries, ''].join('\n').replaceAll('\n', '\r\n')}`;
}

/** The lines that are filled in. An error shows nothing of its line, which may hold a password. */
export function parseForm(bytes: Buffer, fileName: string): Form {
  const text = decodeConfig(bytes, fileName);
  if (text.startsWith('{\\rtf') || text.includes('\0'))
    throw new UsageError(`${fileName} is not plain text. Save it so (TextEdit: Format, Make Plain Text).`);
  const form: Form = {};
  for (const [index, line] of text.split('\n').entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const wrong = (problem: string): UsageError =>
      new UsageError(`${fileName}, line ${index + 1}: ${problem}`);
    const [, written = '', rest = ''] = /^([^=:]*)[=:](.*)$/s.exec(line) ?? [];
    const key = written.replace(/\s/g, '').toLowerCase();
    const name = NAMES.find((known) => known === key) ?? OTHER_NAMES.get(key);
    if (key === 'port')
      throw wrong(
        'the port goes after the address, as in "broker = 192.168.1.20:1884". Move it there, and delete this line.',
      );
    if (!name)
      throw wrong(
        `it must start with one of ${NAMES.join(', ')}, then have = and the value on the same line.`,
      );
    const value = unquoted(rest.trim());
    // An empty pair of quotes is the one way to say that there is no login.
    if (value === '' && !(name === 'username' && rest.trim())) continue;
    if ((form[name] ?? value) !== value) throw wrong(`${name} is filled in twice. Keep one.`);
    if (mayBeGarbled(value, bytes)) throw wrong(SAVE_AS_UTF8);
    form[name] = value;
  }
  return form;
}
