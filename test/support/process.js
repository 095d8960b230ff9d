import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { until } from './wait.js';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** A folder that goes when the test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'kindle-mqtt-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts a program, collects its output, and kills it when the test ends. A missing program fails the test. */
export function start(command, args = [], { env, ...options } = {}) {
  const PATH = `${process.env.PATH}:/usr/sbin`;
  const child = spawn(command, args, { ...options, env: { ...process.env, PATH, ...env } });
  const running = {
    child,
    stdout: '',
    stderr: '',
    /** The exit code or the signal's name, once there is one. */
    code: undefined,
    exited: once(child, 'close').then(([code, signal]) => {
      running.code = code ?? signal;
      return running.code;
    }),
    /** Waits for a text or a pattern on either stream. */
    printed: (wanted) =>
      until(
        () => {
          const output = running.stdout + running.stderr;
          const found = typeof wanted === 'string' ? output.includes(wanted) : wanted.test(output);
          if (!found && running.code !== undefined) throw new Error(`Ended without ${wanted}:\n${output}`);
          return found;
        },
        () => `${wanted} in:\n${running.stdout}${running.stderr}`,
      ),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return running.exited;
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream]?.setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
    });
  }
  onTestFinished(() => running.stop('SIGKILL'));
  return running;
}

/** Runs a program to its end, with `input` on its stdin. */
export async function run(command, args, { input, ...options } = {}) {
  const running = start(command, args, options);
  running.child.stdin?.on('error', () => {}).end(input);
  await running.exited;
  return { code: running.code, stdout: running.stdout, stderr: running.stderr };
}

let lastPort = 0;

/** A port of loopback that nothing uses. It lies below the kernel's own range, so it stays free while closed. */
export async function freePort() {
  for (;;) {
    const port = 10_000 + (((process.pid % 220) * 100 + lastPort++) % 22_000);
    const server = createServer().listen(port, '127.0.0.1');
    const free = await once(server, 'listening').catch(() => false);
    if (free) return new Promise((resolve) => server.close(() => resolve(port)));
  }
}
