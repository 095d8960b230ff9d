import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseConfig } from '../../src/config/parse.ts';
import { warningsOf } from '../../src/config/warnings.ts';
import { propertiesOf, render, renderHash } from '../../src/kindle/rules.ts';
import { WIFID } from '../../src/lipc/catalogue.ts';
import { watchSegments } from '../lipc/segments.js';
import { prepareRig, runOnDevice } from '../support/daemon.js';
import { ROOT } from '../support/process.js';

const ROWS = [
  { essid: 'Café "{netid}" $&', netid: 3, mac: Buffer.from([2, 0, 255]) },
  { essid: 'Other', signal: 1 },
];
const KEY = 'correct-horse';

const rule = (service, property, topic, payload = '{0}') =>
  `[[rule]]\nservice = "${service}"\nproperty = "${property}"\ntopic = "${topic}"\npayload = '${payload}'\n`;
const configWith = (rules) => parseConfig(Buffer.from(`[broker]\nurl = "broker.example"\n${rules}`), 'test');

test.for([
  ['{essid}', 'Café "{netid}" $&'],
  ['{"name": {essid:json}, "id": {netid:json}}', '{"name": "Café \\"{netid}\\" $&", "id": 3}'],
  ['{mac}', '0200ff'],
  ['{0}', '[{"essid":"Café \\"{netid}\\" $&","netid":3,"mac":"0200ff"},{"essid":"Other","signal":1}]'],
  ['{signal}', 'None'],
  ['{signal:json} {constructor:json} {1:json}', 'null null null'],
])('for a hash, the payload %s gives %s', ([payload, expected]) => {
  expect(renderHash({ payload }, ROWS)).toBe(expected);
});

test('a hash with no rows gives an empty list, and no value for a key', () => {
  expect(['{0}', '{0:json}', '{essid}'].map((payload) => renderHash({ payload }, []))).toEqual([
    '[]',
    '[]',
    'None',
  ]);
});

test('a name in braces stays as it is for every other property and for events', () => {
  expect(render({ property: 'battLevel', payload: '{level}={0}' }, [87])).toBe('{level}=87');
});

test.for([
  'psk',
  'PSK',
  'password',
  'eap_passwd',
  'passphrase',
  'wep_key0',
  'key',
  'private_key',
  'authToken',
])('the key %s of a hash is never published', (name) => {
  const row = { essid: 'Home', key_mgmt: 'WPA2-PSK', [name]: KEY };
  expect(renderHash({ payload: `{0} {${name}:json}` }, [row, row])).toBe(
    `${JSON.stringify(Array(2).fill({ essid: 'Home', key_mgmt: 'WPA2-PSK' }))} null`,
  );
});

test.for([
  [WIFID, 'profileData'],
  [WIFID, 'certificateData'],
  ['com.lab126.cmd', 'ProfileData'],
])('a config with a rule for %s %s still opens, and that rule is refused', ([service, property]) => {
  const config = configWith(rule(service, property, 'KEYS') + rule(WIFID, 'scanList', 'NEARBY'));
  const refusal = expect.stringMatching(`KEYS is refused.*${property}.*Remove`);
  expect(propertiesOf(config.rules).map((target) => target.refusal)).toEqual([refusal, undefined]);
  expect(warningsOf(config)).toEqual([refusal]);
});

test("the manual's ready rules work, and no key reaches the broker, the log or a report", async () => {
  const manual = readFileSync(join(ROOT, 'docs/rules.md'), 'utf8');
  const ready = Array.from(manual.matchAll(/^```toml\n(.*?)^```$/gms), ([, toml]) => toml);
  const others = [
    rule(WIFID, 'profileData', 'KEYS', '{psk} {0}'),
    rule(WIFID, 'createProfile', 'COMMAND'),
    rule('org.example.other', 'accounts', 'ACCOUNTS'),
  ];
  const rig = await prepareRig({ config: [...ready, ...others, '[log]\nlevel = "debug"'].join('\n') });
  const { kindle, seen, bus } = rig;
  kindle.wifid.set('profileData', [{ essid: 'Home', psk: KEY }]);
  kindle.wifid.properties.createProfile = { value: [{ answer: KEY }], access: 'rw' };
  await kindle.addService('org.example.other', {
    accounts: { value: [{ user: 'a', password: KEY }], access: 'rw' },
  });
  const hashCalls = new Set();
  kindle.wifid.on('call', (member) => member.endsWith('Has') && hashCalls.add(member));

  const daemon = await rig.launch();
  const segments = watchSegments(daemon.child.pid);
  await seen.sees('KINDLE/NETWORK', 'Home');
  await seen.sees('KINDLE/AMBIENT_LIGHT', '120');
  await seen.sees('KINDLE/BATTERY_TEMPERATURE', '73');
  await seen.sees('KINDLE/ACCOUNTS', '[{"user":"a"}]');
  kindle.wifid.set('currentEssid', [{ essid: 'Office' }]);
  kindle.wifid.send('cmConnected');
  await seen.sees('KINDLE/NETWORK', 'Office');
  await daemon.stop();
  expect(segments.left()).toEqual({ requests: 0, answers: 0 });

  const check = await runOnDevice(['check', '--config', rig.configPath], { bus });
  expect(check).toMatchObject({ code: 0, stdout: expect.stringContaining('KEYS is refused') });
  expect(rig.lines(/KEYS is refused/)).toHaveLength(1);
  expect([...hashCalls]).toEqual(['setcurrentEssidHas']);
  expect([...seen.values('KINDLE/KEYS'), ...seen.values('KINDLE/COMMAND')].filter(Boolean)).toEqual([]);
  expect(daemon.stderr + check.stdout + check.stderr).not.toContain(KEY);
});
