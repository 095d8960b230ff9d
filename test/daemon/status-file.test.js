import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { StatusFile } from '../../src/daemon/status-file.ts';
import { prepareRig } from '../support/daemon.js';
import { scratch } from '../support/process.js';
import { until } from '../support/wait.js';

function statusRig(path = join(scratch(), 'status')) {
  const time = { now: '2030-01-02T03:04:05Z' };
  const lines = [];
  const status = new StatusFile(
    path,
    { date: () => new Date(time.now) },
    { say: (_, text) => lines.push(text) },
  );
  return { status, time, lines, path, text: () => readFileSync(path, 'utf8') };
}

test('the line says when the broker last took a message, and why it takes none', () => {
  const { status, text } = statusRig();
  expect(text()).toBe('The broker has taken no message yet.\n');
  status.failed('It is\naway.');
  expect(text()).toBe('Not publishing: It is away. The broker has taken no message yet.\n');
  status.taken();
  expect(text()).toBe('The broker last took a message at 2030-01-02 03:04 UTC.\n');
  status.failed('x'.repeat(1000));
  expect(text()).toMatch(
    /^Not publishing: x{400} The broker last took a message at 2030-01-02 03:04 UTC.\n$/,
  );
});

test('the file is written only when the line changes', () => {
  const { status, time, path, text } = statusRig();
  status.taken();
  rmSync(path);
  time.now = '2030-01-02T03:04:59Z';
  status.taken();
  expect(existsSync(path)).toBe(false);
  time.now = '2030-01-02T03:05:00Z';
  status.taken();
  expect(text()).toContain('03:05 UTC');
});

test('a file that cannot be written costs one warning', () => {
  const { status, lines } = statusRig(join(scratch(), 'no-folder', 'status'));
  status.taken();
  expect(lines).toEqual([expect.stringContaining('Cannot write')]);
});

test('with a wrong password the line says so without showing it, until the right one is set', async () => {
  const rig = await prepareRig({
    mosquitto: { users: { kindle: 'right' } },
    config: 'username = "kindle"\npassword = "s3cret-wrong"',
  });
  const path = join(rig.folder, 'status');
  const text = () => (existsSync(path) ? readFileSync(path, 'utf8') : '');
  await rig.launch(['--status-file', path]);
  await until(() => text().includes('code 5'), text);
  expect(text()).toBe(
    'Not publishing: The broker refused the connection (code 5): not authorized. Check the user name and password. The broker has taken no message yet.\n',
  );
  await rig.reload('username = "kindle"\npassword = "right"');
  await until(() => text().startsWith('The broker last took a message at '), text);
});
