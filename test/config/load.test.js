import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { scratch } from '../support/process.js';

function load(lines, files = {}) {
  const folder = scratch();
  const config = `[broker]\nurl = "mqtts://broker.example"\nusername = "k"\n${lines}`;
  for (const [name, content] of Object.entries({ 'config.toml': config, ...files }))
    writeFileSync(join(folder, name), content);
  return loadSettings(join(folder, 'config.toml'));
}

test.for([' a "b" ', ' a "b" \n', '\ufeff a "b" \r\n'])(
  'the password file %j keeps all but its mark and line break',
  async (password) => {
    expect((await load('password_file = "password"', { password })).access.password).toBe(' a "b" ');
  },
);

test.for(
  [
    ['password_file = "none"', {}, /password file .*none: it does not exist/],
    ['password_file = "."', {}, /it is not a file/],
    ['password_file = "p"', { p: '\n' }, /must hold one line/],
    ['ca_file = "ca"', { ca: '0\x82 binary' }, /not a plain PEM file/],
    [`# ${'x'.repeat(70_000)}`, {}, /larger than 64 kB/],
  ].map(([lines, files, message]) => ({ lines, files, message })),
)('a file that cannot be used is named: $message', async ({ lines, files, message }) => {
  await expect(load(lines, files)).rejects.toThrow(message);
});
