import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatEndpoint, parseBrokerUrl } from '../../src/mqtt/url.ts';
import { SEEDED } from './arbitraries.js';

test.each([
  ['broker.example', 'mqtt://broker.example:1883'],
  ['broker.example:1884', 'mqtt://broker.example:1884'],
  [' MQTT://Broker.Example/ ', 'mqtt://broker.example:1883'],
  ['mqtts://broker.example', 'mqtts://broker.example:8883'],
  ['tcp://broker.example', 'mqtt://broker.example:1883'],
  ['SSL://broker.example', 'mqtts://broker.example:8883'],
  ['tls://broker.example:1884', 'mqtts://broker.example:1884'],
  ['mqtt+ssl://broker.example', 'mqtts://broker.example:8883'],
  ['mqtt:/broker.example', 'mqtt://broker.example:1883'],
  ['mqtts//broker.example', 'mqtts://broker.example:8883'],
  ['mqtt:\\\\broker.example', 'mqtt://broker.example:1883'],
  ['mqtt:1884', 'mqtt://mqtt:1884'],
  ['ssl:/secret@broker.example', 'mqtt://broker.example:1883'],
  ['mqtt://192.0.2.1:65535', 'mqtt://192.0.2.1:65535'],
  ['[2001:db8::1]:1884', 'mqtt://[2001:db8::1]:1884'],
  ['mqtt://kindle:secret@broker.example', 'mqtt://broker.example:1883'],
])('%j is %s', (url, endpoint) => {
  expect(formatEndpoint(parseBrokerUrl(url))).toBe(endpoint);
});

test('a password may hold @, :, / and # as they are', () => {
  expect(parseBrokerUrl('mqtt://kindle:a@b:c/d#e@broker.example')).toMatchObject({
    host: 'broker.example',
    username: 'kindle',
    password: 'a@b:c/d#e',
  });
});

test('any escaped credentials come back as they were', () => {
  const text = fc.string({ unit: 'binary', minLength: 1 });
  fc.assert(
    fc.property(text, text, (username, password) => {
      const url = `mqtt://${encodeURIComponent(username)}:${encodeURIComponent(password)}@broker.example`;
      expect(parseBrokerUrl(url)).toMatchObject({ username, password });
    }),
    SEEDED,
  );
});

test.each([
  ['', /needs a host/],
  ['mqtt://', /needs a host/],
  ['ws://u:secret@broker.example', /must start with mqtt.*WebSockets/],
  ['https://u:secret@broker.example:8123', /must start with mqtt.*web page/],
  ['2001:db8::1', /brackets/],
  ['mqtt://u:secret@broker.example/path', /nothing after it/],
  ['mqtt://u:secret@broker.example:0', /port from 1/],
  ['mqtt://u:secret@broker.example:65536', /port from 1/],
  ['mqtt://u:secret', /needs a host/],
  ['mqtt://:secret@broker.example', /no user name/],
  ['mqtt://u:secret%@broker.example', /stray %/],
])('refuses %j without repeating the password', (url, message) => {
  expect(() => parseBrokerUrl(url)).toThrow(message);
  expect(() => parseBrokerUrl(url)).toThrow(
    expect.objectContaining({ code: 'invalid', message: expect.not.stringContaining('secret') }),
  );
});
