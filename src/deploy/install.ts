// The computer's half of an install. scripts/device/install.sh decides, checks and undoes.
import { randomUUID } from 'node:crypto';
import { UsageError } from '../common/errors.js';
import type { Config } from '../config/parse.js';
import { formatEndpoint } from '../mqtt/url.js';
import { type Entry, sendArchive } from './archive.js';
import { type Bundle, manifestVariables, modeOf, RUNTIME } from './bundle.js';
import { applyChanges, type ConfigChanges, type EditedConfig, PASSWORD_PATH } from './config-edit.js';
import { withAddress } from './local-name.js';
import { ProgressBar } from './progress.js';
import { deviceScripts, shellAssignments, shellWord, windowsWord } from './shell.js';
import { RemoteScript, type Target } from './ssh.js';

interface Plan extends EditedConfig {
  release: string;
  /** Empty when the Kindle has this runtime already. */
  runtime: string;
  configPath: string;
}

export interface InstallOptions {
  dryRun: boolean;
  /** No upstart job, so that the root filesystem is never touched. */
  noAutostart: boolean;
}

function installScript(
  { manifest }: Bundle,
  marker: string,
  { dryRun, noAutostart }: InstallOptions,
): string {
  const variables = {
    ...manifestVariables(manifest),
    dry_run: dryRun ? 'yes' : '',
    no_autostart: noAutostart ? 'yes' : '',
    marker,
  };
  const scripts = deviceScripts('common.sh', 'root.sh', 'service.sh', 'plan.sh', 'install.sh');
  return [scripts, shellAssignments(variables), 'install_from_stream'].join('\n');
}

/** The reply is four lines, and then the config file. */
async function planFrom(reply: Buffer, changes: ConfigChanges): Promise<Plan> {
  const lines = reply.toString('latin1').split('\n', 4);
  const [release = '', runtime = '', storedPassword = '', configPath = ''] = lines;
  const existing = reply.subarray(`${lines.join('\n')}\n`.length);
  const edited = applyChanges(await withAddress(changes, existing), existing);
  if (edited.config.broker.files.password_file === PASSWORD_PATH && !storedPassword && !edited.password)
    throw new UsageError(`The config names ${PASSWORD_PATH}, which is gone. Give --password-file again.`);
  return { ...edited, release, runtime, configPath };
}

function entriesOf({ files }: Bundle, { release, runtime, text, password }: Plan): Entry[] {
  const entries: Entry[] = [];
  const add = (path: string, bytes: Buffer, mode: number): void => {
    entries.push({ path: path.slice('/'.length), bytes, mode });
  };
  // These two have no checksum. They go first, so that a cut in them also spoils a file that has one.
  if (text) add(`${release}/incoming/config.toml`, Buffer.from(text), 0o644);
  if (password) add(`${release}/incoming/password`, Buffer.from(`${password}\n`), 0o600);
  for (const [path, bytes] of files) {
    if (!path.startsWith(RUNTIME)) add(`${release}/${path}`, bytes, modeOf(path));
    else if (runtime) add(`${runtime}/${path.slice(RUNTIME.length)}`, bytes, modeOf(path));
  }
  return entries;
}

function describeConfig({ config: { broker, device }, configPath, text, password }: Plan): string {
  const settings = `broker ${formatEndpoint(broker)}, prefix ${device.prefix}`;
  const line = `Config: ${configPath}, ${text ? 'to be written' : 'unchanged'}: ${settings}`;
  return password ? `${line}\nPassword: ${PASSWORD_PATH}, readable by root only` : line;
}

/** A command that shows the Kindle's topics. Capitals stand for what the user must fill in. */
export function subscribeCommand({ broker, device }: Config, platform: string = process.platform): string {
  const words = ['mosquitto_sub', '-h', broker.host, '-p', String(broker.port)];
  if (broker.username) words.push('-u', broker.username, '-P', 'PASSWORD');
  if (broker.files.ca_file) words.push('--cafile', 'CA_FILE');
  else if (broker.secure) words.push('--tls-use-os-certs');
  if (broker.files.cert_file) words.push('--cert', 'CERT_FILE', '--key', 'KEY_FILE');
  return [...words, '-v', '-t', `${device.prefix}/#`]
    .map(platform === 'win32' ? windowsWord : shellWord)
    .join(' ');
}

/** Resolves to whether it worked; if not, the Kindle has said why. */
export async function install(
  target: Target,
  bundle: Bundle,
  changes: ConfigChanges,
  options: InstallOptions,
): Promise<boolean> {
  const { dryRun } = options;
  const marker = randomUUID();
  const bar = new ProgressBar(process.stdout);
  const remote = new RemoteScript(target, installScript(bundle, marker, options), () => bar.endLine());
  const reply = await remote.reply(marker);
  if (!reply) {
    if ((await remote.finish()) !== 0) return false;
    throw new Error(`${target.destination} did not run the installer. Check that "ssh" gives a shell there.`);
  }
  let plan: Plan;
  try {
    plan = await planFrom(reply, changes);
  } catch (error) {
    await remote.abandon();
    throw error;
  }

  console.log(describeConfig(plan));
  if (!dryRun) {
    // Sending fails only when the Kindle stops reading, and then the script or ssh says why.
    sendArchive(entriesOf(bundle, plan), remote.input, (fraction) => bar.update(fraction)).catch(() => {});
  }
  if ((await remote.finish().finally(() => bar.endLine())) !== 0) return false;
  console.log(dryRun ? 'A dry run: nothing was changed.' : `To watch it: ${subscribeCommand(plan.config)}`);
  return true;
}
