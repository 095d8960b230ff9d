// Finds the daemon that uses a config file, and makes new settings take effect.
import { execFile } from 'node:child_process';
import { readdirSync, readlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { readIfPresent } from '../common/files.js';
import type { Finding } from './protocol.js';

const OUR_PROGRAM = /(^|\/)(main\.cjs|computer\.js|kindle-mqtt)$/;
const START_TIMEOUT_MS = 120_000;

/** SIGHUP kills a daemon that has no handler yet. Such a daemon has not read its config either. */
function handlesSighup(pid: number): boolean {
  const lastDigit = /^SigCgt:\s*\w*(\w)$/m.exec(readIfPresent(`/proc/${pid}/status`))?.[1] ?? '0';
  return Number.parseInt(lastDigit, 16) % 2 === 1;
}

/** The `--config` of a process that runs our `run` command, as an absolute path. */
function configOf(pid: number): string | undefined {
  const args = Buffer.from(readIfPresent(`/proc/${pid}/cmdline`), 'latin1')
    .toString()
    .split('\0');
  if (!OUR_PROGRAM.test(args[args.indexOf('run') - 1] ?? '')) return undefined;
  const words = args.flatMap((arg) => (arg.startsWith('--config=') ? arg.split(/=(.*)/s, 2) : arg));
  try {
    return resolve(readlinkSync(`/proc/${pid}/cwd`), words[words.indexOf('--config') + 1] ?? '');
  } catch {
    // The process has ended, or is another user's.
    return undefined;
  }
}

export class DaemonControl {
  private lastPid: number | undefined;

  constructor(
    /** An absolute path. */
    private readonly configPath: string,
    /** A shell script that starts the daemon when it is given the argument `start`. */
    private readonly serviceScript?: string,
  ) {}

  /** The daemon's process id, if it runs. */
  find(): number | undefined {
    const isDaemon = (pid: number): boolean => configOf(pid) === this.configPath && handlesSighup(pid);
    if (process.platform === 'linux' && (this.lastPid === undefined || !isDaemon(this.lastPid)))
      this.lastPid = readdirSync('/proc').map(Number).filter(Number.isInteger).find(isDaemon);
    return this.lastPid;
  }

  /** Has a running daemon read the config again, or else starts one. */
  async applySettings(): Promise<Finding> {
    const finding = (mark: Finding['mark'], text: string): Finding => ({ mark, link: 'service', text });
    const pid = this.find();
    if (pid !== undefined) {
      process.kill(pid, 'SIGHUP');
      return finding('ok', 'It uses the new settings from now on.');
    }
    if (this.serviceScript === undefined)
      return finding('warn', 'It is not running. It will use the settings when it starts.');
    const failure = await this.start(this.serviceScript);
    return failure ? finding('warn', failure) : finding('ok', 'It has started with these settings.');
  }

  /** Gives what the script has said, if it fails. */
  private start(script: string): Promise<string | undefined> {
    return new Promise((done) => {
      const options = { timeout: START_TIMEOUT_MS, maxBuffer: 64 * 1024 };
      execFile('/bin/sh', [script, 'start'], options, (error, _stdout, stderr) =>
        done(error ? stderr.trim() || 'It did not start. Its log says why.' : undefined),
      );
    });
  }
}
