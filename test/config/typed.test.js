// Settings as people type them, coming from other MQTT tools.
import { expect, test } from 'vitest';
import { describeConfig } from '../../src/config/describe.ts';
import { parseConfig } from '../../src/config/parse.ts';
import { warningsOf } from '../../src/config/warnings.ts';
import { formatEndpoint } from '../../src/mqtt/url.ts';

const parse = (text) => parseConfig(Buffer.from(text), 'config.toml');
const withUrl = (url) => parse(`[broker]\nurl = "${url}"`);

function problem(text) {
  try {
    parse(text);
  } catch (error) {
    return error.message;
  }
  throw new Error('It was accepted.');
}

test.for([
  ['[broker]\nhost = "x"', 'mqtt://x:1883'],
  ['[broker]\nHostname = "192.0.2.1"\nport = "1884"', 'mqtt://192.0.2.1:1884'],
  ['[broker]\nurl = "x"\ntls = true', 'mqtts://x:8883'],
  ['[broker]\nurl = "mqtt://x:1884"\nuse-ssl = "yes"', 'mqtts://x:1884'],
  ['[broker]\nurl = "x"\ntls = false', 'mqtt://x:1883'],
  ['[broker]\nurl = "x"\nport = 8883', 'mqtts://x:8883'],
  ['[broker]\nurl = "x"\n[broker.tls]\nca = "ca.pem"', 'mqtts://x:8883'],
  ['[broker]\nserver = "ssl://k:hunter2@x"', 'mqtts://x:8883'],
  ['[broker]\nprotocol = "mqtts"\naddress = "x"', 'mqtts://x:8883'],
  ['[broker]\nbroker = "x"\nport = "many"', 'mqtt://x:1883'],
  ['MQTT_HOST = "x"\nMQTT_PORT = 1884', 'mqtt://x:1884'],
  ['broker = "x"', 'mqtt://x:1883'],
  ['[broker]\nurl = "x"\n[device]\nhost = "y"', 'mqtt://y:1883'],
])('%j is answered with a url line that says the same', ([text, url]) => {
  const message = problem(text);
  const [line] = /url = "[^"]*"/.exec(message);
  expect(formatEndpoint(parse(`[broker]\n${line}`).broker)).toBe(url);
  expect(message).not.toMatch(/hunter2|Did you mean/);
});

test.for([
  ['user = "k"', 'it is username'],
  ['pass = "hunter2"', 'it is password'],
  ['cafile = "a"', 'it is ca_file'],
  ['ca_certs = "a"', 'it is ca_file'],
  ['certificate = "a"', 'ca_file for the CA'],
  ['keyfile = "a"', 'it is key_file'],
  ['clientId = "a"', 'it is client_id'],
  ['topic = "a"', 'prefix, under [device]'],
  ['base_topic = "a"', 'prefix, under [device]'],
  ['discovery_prefix = "a"', 'prefix, under [home_assistant]'],
  ['tls_insecure = true', 'always verified'],
  ['retain = true', 'cannot be set'],
  ['[mqtt]\nhost = "x"', 'it is [broker]'],
  ['[device]\npassword = "hunter2"', 'Move it under [broker]'],
  ['qso = 1', 'Did you mean "qos"'],
  ['dns = 1', 'Use one of'],
])('%j is answered with %j', ([line, cure]) => {
  const message = problem(`[broker]\nurl = "x"\n${line}`);
  expect(message).toContain(cure);
  expect(message).not.toContain('hunter2');
});

test.for([
  ['homeassistant.local', 'cannot resolve .local'],
  ['mqtt://k:hunter2@Pi.Local.:1884', 'cannot resolve .local'],
  ['core-mosquitto', 'Only Home Assistant'],
  ['addon_core_mosquitto', 'Only Home Assistant'],
  ['a0d7b954-emqx', 'Only Home Assistant'],
  ['172.30.33.2', 'Only Home Assistant'],
  ['host.docker.internal', 'Only containers'],
  ['mosquitto', 'your router'],
  ['192.0.2.1.1883', 'four numbers'],
  ['192.0.2.010', 'four numbers'],
  ['192.0.2.256', 'four numbers'],
  ['192.0.2', 'four numbers'],
  ['192.0.2.1:8123', 'web page'],
  ['192.0.2.1:8883', 'needs mqtts://'],
  ['mqtts://192.0.2.1:1883', 'no TLS'],
])('%s is valid, with the warning %j on top of its description', ([url, cause]) => {
  const warnings = warningsOf(withUrl(url));
  expect(warnings).toEqual([expect.stringContaining(cause)]);
  const description = describeConfig(withUrl(url));
  expect(description.split('\n')[0]).toBe(`# Warning: ${warnings[0]}`);
  expect(description).not.toContain('hunter2');
});

test.for(['192.0.2.255', '10.0.0.1', 'mqtts://broker.example', 'local.example', 'nas', '[2001:db8::1]'])(
  '%s gets no warning',
  (url) => {
    expect(warningsOf(withUrl(url))).toEqual([]);
  },
);
