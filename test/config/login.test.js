import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { Connection } from '../../src/mqtt/connection.ts';
import { failure } from '../mqtt/fake-broker.js';
import { startMosquitto } from '../support/mosquitto.js';
import { scratch } from '../support/process.js';

async function logIn(port, { line = 'password_file = "p"', file = '', login = '' }) {
  const folder = scratch();
  writeFileSync(join(folder, 'p'), file);
  const config = `[broker]\nurl = "${login}127.0.0.1:${port}"\nusername = "k"\n${line}`;
  const { access } = await loadSettings(join(folder, 'config.toml'), Buffer.from(config));
  const connection = new Connection({ ...access, clientId: 'test' });
  await connection.open();
  await connection.login();
  await connection.end();
}

test('a refusal names what is odd about the password, and shows none of it', async () => {
  const { port } = await startMosquitto({ users: { k: 'other' } });
  for (const [written, hint] of [
    [{ file: 'k7Q2 \r\n' }, /ends with a space/],
    [{ file: '"k7Q2" \r\n' }, /ends with a space.*quotes around it/],
    [{ file: ' k7Q2' }, /starts with a space/],
    [{ file: 'k7\u200bQ2' }, /invisible character/],
    [{ file: 'k:$7$101$k7Q2' }, /hash/],
    [{ file: 'password = k7Q2' }, /only its value/],
    [{ file: Buffer.from('k7\x84Q2', 'latin1') }, /UTF-8/],
    [{ line: 'password = "k7\\tQ2"' }, /backslash.*'single quotes'/],
    [{ line: 'password = "k7\\\\Q2"' }, /backslash/],
    [{ line: 'password = """k7\\u0041Q2"""' }, /backslash/],
    [{ line: 'password = "k7–Q2"' }, /typographic/],
    [{ line: 'password = "!secret k7Q2"' }, /variable/],
    [{ line: 'password = ""' }, /No password is set/],
    [{ line: '', login: 'k:k7%41Q2@' }, /% starts an escape/],
    [{ line: "password = 'k7\\tQ2'" }, /user name and password\.$/],
    [{ line: 'password = "k7 Q2" # C:\\notes' }, /user name and password\.$/],
  ]) {
    const { code, message } = await failure(logIn(port, written));
    expect({ code, message }).toEqual({ code: 'refused', message: expect.stringMatching(hint) });
    expect(message).not.toMatch(/k7|Q2/);
  }
});

test('a password is sent as it is written, escapes and spaces included', async () => {
  const { port } = await startMosquitto({ users: { k: 'k7\tQ2' } });
  await logIn(port, { line: 'password = "k7\\tQ2"' });
  await expect(logIn(port, { file: 'k7\tQ2 ' })).rejects.toThrow(/not authorized/);
});
