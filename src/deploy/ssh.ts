// One login through the system's ssh, so that the user's own config and keys apply.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Writable } from 'node:stream';
import { systemCode, UsageError } from '../common/errors.js';
import { quoted } from '../common/text.js';
import { PASSWORD_VARIABLE } from '../config/load.js';

const SSH_FAILED = 255;
const MAX_REPLY_BYTES = 1024 * 1024;
const NEWLINE = 0x0a;
const DEFAULTS = ['ConnectTimeout=20', 'ServerAliveInterval=20', 'NumberOfPasswordPrompts=1'];
const LOADER_NOISE = 'from /etc/ld.so.preload cannot be preloaded';

/** The advice to give for each error message of ssh. */
const CURES: [RegExp, string][] = [
  [/no matching host key/, 'Its SSH server is old: add --ssh-option HostKeyAlgorithms=+ssh-rsa.'],
  [
    /Permission denied/,
    'Log in as root and check the password or key. An old server needs --ssh-option PubkeyAcceptedKeyTypes=+ssh-rsa.',
  ],
  [/Host key verification/, 'Log in once with ssh itself to settle its host key.'],
  [/Connection refused/, 'Start its SSH server and check --port: KOReader uses 2222.'],
  [/^command-line|^Bad /, 'Check --ssh-option.'],
  [/resolve hostname/, 'Check the name, or use its address.'],
];

export interface Target {
  /** As ssh takes it: `root@HOST`, or a name from the user's ssh config. */
  destination: string;
  port?: string;
  options: string[];
}

export function checkTarget(target: Target): Target {
  const { destination, port } = target;
  if (!/^[^\s-]\S*$/.test(destination))
    throw new UsageError(`${quoted(destination)} is not an SSH target. Write it as root@192.168.15.244.`);
  if (/^[^:]*:\d+$/.test(destination))
    throw new UsageError('An SSH target cannot hold a port. Give it with --port.');
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65535))
    throw new UsageError('--port must be a number from 1 to 65535.');
  return target;
}

/** A script exits with 0 to 255. Any other code, such as the -1 of Windows' ssh, means that ssh itself failed. */
function exitCode(code: number | null): number {
  return code === null || code < 0 || code > SSH_FAILED ? SSH_FAILED : code;
}

/** A script running in the Kindle's sh. What it prints is shown as it comes. */
export class RemoteScript {
  /** Reaches the script as descriptor 3. Write only after a reply, or sh may take the bytes for more script. */
  readonly input: Writable;
  private readonly ssh: ChildProcessWithoutNullStreams;
  private readonly closed: Promise<number | Error>;
  private readonly chunks: AsyncIterator<Buffer>;
  private unread = Buffer.alloc(0);
  private cure = 'Wake the Kindle, check its address and that it is on the network, and try again.';
  private muted = false;

  /** `beforeLine` is called before each line is shown. */
  constructor(
    private readonly target: Target,
    script: string,
    private readonly beforeLine: () => void = () => {},
  ) {
    const { destination, port, options } = target;
    // ssh takes the first value that it gets for an option.
    const args = [...options, ...DEFAULTS].flatMap((option) => ['-o', option]);
    this.ssh = spawn('ssh', ['-T', ...(port ? ['-p', port] : []), ...args, '--', destination, 'sh'], {
      env: { ...process.env, [PASSWORD_VARIABLE]: undefined },
    });
    this.closed = new Promise((resolve) => {
      this.ssh.on('error', resolve).on('close', (code) => resolve(exitCode(code)));
    });
    this.chunks = this.ssh.stdout[Symbol.asyncIterator]();
    createInterface({ input: this.ssh.stderr }).on('line', (line) => {
      this.cure = CURES.find(([pattern]) => pattern.test(line))?.[1] ?? this.cure;
      if (!line.includes(LOADER_NOISE)) this.show(process.stderr, `${line}\n`);
    });
    // A write fails only when ssh has ended, and its exit code says why.
    this.input = this.ssh.stdin.on('error', () => {});
    // sh reads to the closing brace before it runs anything, so a script that is cut short does nothing.
    this.input.write(`{\n${script}\nexit\n} 3<&0 </dev/null\n`);
  }

  /** The bytes that the script prints between two `marker` lines, or undefined if it ends first. */
  async reply(marker: string): Promise<Buffer | undefined> {
    const markerLine = `${marker}\n`;
    const lines: Buffer[] = [];
    let size = 0;
    await this.showUntil(markerLine);
    for (let line = await this.nextLine(); line && size < MAX_REPLY_BYTES; line = await this.nextLine()) {
      size += line.length;
      lines.push(line);
      if (line.toString().endsWith(markerLine)) return Buffer.concat(lines).subarray(0, -markerLine.length);
    }
    return undefined;
  }

  /** Shows the rest of the output and resolves to the script's exit code. Rejects if ssh itself failed. */
  async finish(): Promise<number> {
    await this.showUntil();
    const outcome = await this.closed;
    this.input.destroy();
    if (outcome === SSH_FAILED) throw new Error(`SSH to ${this.target.destination} failed. ${this.cure}`);
    if (typeof outcome === 'number') return outcome;
    throw new Error(`Cannot run ssh (${systemCode(outcome)}). Install the OpenSSH client.`);
  }

  /** Ends the script's input, which makes it undo its work. Nothing more is shown. */
  async abandon(): Promise<void> {
    this.muted = true;
    this.input.end();
    await this.finish().catch(() => {});
  }

  private show(stream: Writable, line: string | Buffer): void {
    if (this.muted) return;
    this.beforeLine();
    stream.write(line);
  }

  private async showUntil(markerLine?: string): Promise<void> {
    for (
      let line = await this.nextLine();
      line && line.toString() !== markerLine;
      line = await this.nextLine()
    )
      this.show(process.stdout, line);
  }

  /** The next line of output, with its line break. A line longer than the limit comes in pieces. */
  private async nextLine(): Promise<Buffer | undefined> {
    while (!this.unread.includes(NEWLINE) && this.unread.length < MAX_REPLY_BYTES) {
      const { value, done } = await this.chunks.next();
      if (done) break;
      this.unread = Buffer.concat([this.unread, value]);
    }
    const line = this.unread.subarray(0, this.unread.indexOf(NEWLINE) + 1 || undefined);
    this.unread = this.unread.subarray(line.length);
    return line.length > 0 ? line : undefined;
  }
}
