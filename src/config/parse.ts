import { messageOf } from '../common/errors.js';
import { LOG_LEVELS, type LogLevel } from '../common/log.js';
import type { ReadingSettings } from '../kindle/books.js';
import type { Rule } from '../kindle/rules.js';
import { CONTROLS, type Control } from '../kindle/topics.js';
import { stringProblem } from '../mqtt/names.js';
import type { QoS } from '../mqtt/packets.js';
import { type BrokerUrl, parseBrokerUrl } from '../mqtt/url.js';
import { decodeConfig } from './decode.js';
import { Document } from './document.js';
import { readingOf } from './reading.js';
import { ruleOf } from './rule.js';
import { Section } from './section.js';
import { topicPart } from './topic-part.js';

const MAX_RULES = 50;
const TLS_KEYS = ['ca_file', 'cert_file', 'key_file', 'server_name'];
const FILE_KEYS = ['password_file', 'ca_file', 'cert_file', 'key_file'] as const;

export interface BrokerConfig extends BrokerUrl {
  clientId?: string;
  qos: QoS;
  mode: 'oneshot' | 'persistent';
  /** Send nothing until the broker's CONNACK has come. Some brokers demand that. */
  waitForConnack: boolean;
  serverName?: string;
  /** Advice that is added to the message about a refused login, if escapes may have changed the password. */
  passwordHint?: string;
  /** The paths as the config file has them, which may be relative. */
  files: Partial<Record<(typeof FILE_KEYS)[number], string>>;
}

/** A config file, checked and with its defaults filled in. The files that it names are not read yet. */
export interface Config {
  broker: BrokerConfig;
  device: { name: string; prefix: string };
  homeAssistant: { discovery: boolean; prefix: string };
  allow: Control[];
  /** Accept commands that are flagged as retained. ioBroker's broker flags live commands that way. */
  acceptRetained: boolean;
  reading: ReadingSettings;
  logLevel: LogLevel;
  rules: Rule[];
}

function passwordHintOf(section: Section, url: BrokerUrl): string | undefined {
  if (section.escaped(url.password ? 'url' : 'password'))
    return "The password has a backslash, which starts an escape inside double quotes. Use 'single quotes'.";
  if (url.password && /%.*@/.test(section.exact('url') ?? ''))
    return 'In a URL, % starts an escape. Write it as %25, or use username and password.';
  return undefined;
}

function brokerOf(section: Section): BrokerConfig {
  const written = section.required('url', 'mqtt://broker.example:1883');
  let url: BrokerUrl;
  try {
    url = parseBrokerUrl(written);
  } catch (error) {
    throw section.error('url', messageOf(error).replace('The broker URL ', ''));
  }
  const files = Object.fromEntries(FILE_KEYS.map((key) => [key, section.text(key)]));
  const username = section.text('username', stringProblem) ?? url.username;
  const password = section.exact('password') || undefined;
  const passwords = [url.password, password, files.password_file].filter(Boolean).length;
  const passwordKey = files.password_file ? 'password_file' : 'password';

  if (url.username && username !== url.username)
    throw section.error('username', 'differs from the one in the URL. Keep one');
  if (passwords > 1) throw section.error(passwordKey, 'gives a second password. Keep one');
  if (passwords > 0 && !username) throw section.error(passwordKey, 'needs a username. Add one');
  const tlsKey = TLS_KEYS.find((key) => section.text(key));
  if (tlsKey && !url.secure)
    throw section.error(tlsKey, 'needs an mqtts:// URL. Change the URL, or remove this');
  if (files.cert_file && !files.key_file) throw section.error('cert_file', 'needs a key_file. Add it');
  if (files.key_file && !files.cert_file) throw section.error('key_file', 'needs a cert_file. Add it');
  return {
    ...url,
    username,
    password: password ?? url.password,
    passwordHint: passwordHintOf(section, url),
    clientId: section.text('client_id', stringProblem),
    qos: (section.integer('qos', 0, 1) ?? 0) as QoS,
    mode: section.choice('mode', ['oneshot', 'persistent']) ?? 'oneshot',
    waitForConnack: section.boolean('wait_for_connack') ?? false,
    serverName: section.text('server_name', stringProblem),
    files,
  };
}

/** Throws a UsageError that names the file, the line, the cause and the cure. */
export function parseConfig(bytes: Buffer, name: string): Config {
  const root = new Section(new Document(decodeConfig(bytes, name), name));
  const [broker, device, homeAssistant, control, reading, log] = [
    'broker',
    'device',
    'home_assistant',
    'control',
    'reading',
    'log',
  ].map((key) => root.section(key)) as [Section, Section, Section, Section, Section, Section];
  const config: Config = {
    broker: brokerOf(broker),
    device: {
      name: device.text('name', stringProblem)?.normalize() ?? 'Kindle',
      prefix: topicPart(device, 'prefix') ?? 'KINDLE',
    },
    homeAssistant: {
      discovery: homeAssistant.boolean('discovery') ?? true,
      prefix: topicPart(homeAssistant, 'prefix') ?? 'homeassistant',
    },
    allow: control.choices('allow', Object.keys(CONTROLS) as Control[]),
    acceptRetained: control.boolean('accept_retained') ?? false,
    reading: readingOf(reading),
    logLevel: log.choice('level', LOG_LEVELS) ?? 'info',
    rules: [],
  };
  if (config.allow.length > 0 && config.broker.mode !== 'persistent') {
    throw control.error('allow', 'needs a connection that listens. Set mode = "persistent" under [broker]');
  }
  for (const section of root.sections('rule', MAX_RULES)) config.rules.push(ruleOf(section, config.rules));
  return config;
}
