// The commands that make a bundle or work over SSH. None of them loads anything native.
import { messageOf, UsageError } from '../common/errors.js';
import { PASSWORD_VARIABLE, readPassword } from '../config/load.js';
import { makeBundle, readBundle, writeBundle } from '../deploy/bundle.js';
import { type ConfigChanges, checkChanges } from '../deploy/config-edit.js';
import { install } from '../deploy/install.js';
import { examine, showService, uninstall } from '../deploy/manage.js';
import { checkTarget, type Target } from '../deploy/ssh.js';
import { type BrokerUrl, parseBrokerUrl } from '../mqtt/url.js';
import type { Call, Command, Option } from './command.js';

export const SSH_OPTIONS: Record<string, Option> = {
  port: { value: 'PORT', help: "The Kindle's SSH port, if not 22" },
  'ssh-option': { value: 'KEY=VALUE', multiple: true, help: 'Passed to ssh after -o' },
};
const NODE_OPTION: Option = { value: 'PATH', help: 'An armv7l Node to use in place of the pinned one' };

const exitCode = async (worked: Promise<boolean>): Promise<number> => ((await worked) ? 0 : 1);

function targetOf(call: Call): Target {
  const [destination = ''] = call.operands;
  return checkTarget({ destination, port: call.optional('port'), options: call.all('ssh-option') });
}

function brokerOf(call: Call): BrokerUrl | undefined {
  try {
    return call.has('broker') ? parseBrokerUrl(call.required('broker')) : undefined;
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

async function changesOf(call: Call): Promise<ConfigChanges> {
  const broker = brokerOf(call);
  const username = call.optional('username') ?? broker?.username;
  const file = call.optional('password-file');
  if (broker?.username && username !== broker.username)
    throw new UsageError('--username differs from the one in the URL. Keep one.');
  if (broker?.password && file !== undefined)
    throw new UsageError('There is a password in the URL and one in --password-file. Keep one.');
  const password =
    file === undefined
      ? broker?.password || process.env[PASSWORD_VARIABLE] || undefined
      : await readPassword(file);
  const changes = {
    broker,
    username,
    password,
    name: call.optional('name'),
    prefix: call.optional('prefix'),
  };
  checkChanges(changes);
  return changes;
}

/** `doctor TARGET`: the Kindle's own doctor, on the installed config. */
export function remoteDoctor(call: Call): Promise<number> {
  const passedOn = ['only', 'config', 'state-dir'].filter((option) => call.has(option));
  const args = passedOn.flatMap((option) => [`--${option}`, call.required(option)]);
  return exitCode(examine(targetOf(call), args));
}

export const deployCommands: Command[] = [
  {
    name: 'install',
    operands: ['TARGET'],
    summary: 'Install or upgrade on a Kindle over SSH, such as root@192.168.15.244',
    options: {
      broker: { value: 'URL', help: 'The broker as the Kindle reaches it; an upgrade needs none' },
      username: { value: 'NAME', help: 'For the broker' },
      'password-file': { value: 'FILE', help: `Holds the broker's password; or set ${PASSWORD_VARIABLE}` },
      name: { value: 'NAME', help: "The Kindle's name in Home Assistant" },
      prefix: { value: 'PREFIX', help: 'What its topics start with, KINDLE at first' },
      ...SSH_OPTIONS,
      bundle: { value: 'DIR', help: 'Install this bundle in place of a fresh one' },
      node: NODE_OPTION,
      'no-autostart': { help: 'Never touch the root filesystem; Start is then needed after each restart' },
      'dry-run': { help: 'Check the Kindle and show the plan, but change nothing' },
    },
    async run(call: Call) {
      const target = targetOf(call);
      const changes = await changesOf(call);
      const folder = call.optional('bundle');
      if (folder !== undefined && call.has('node'))
        throw new UsageError('A bundle has its own Node. Give either --bundle or --node.');
      const bundle = folder === undefined ? await makeBundle(call.optional('node')) : readBundle(folder);
      const options = { dryRun: call.has('dry-run'), noAutostart: call.has('no-autostart') };
      return exitCode(install(target, bundle, changes, options));
    },
  },
  {
    name: 'uninstall',
    operands: ['TARGET'],
    summary: 'Remove everything but the config from a Kindle',
    options: { purge: { help: 'Remove the config and the retained topics too' }, ...SSH_OPTIONS },
    run: (call: Call) => exitCode(uninstall(targetOf(call), call.has('purge'))),
  },
  {
    name: 'status',
    operands: ['TARGET'],
    summary: "Tell whether a Kindle's service is running; exit 1 if not",
    options: SSH_OPTIONS,
    run: (call: Call) => exitCode(showService(targetOf(call), 'status')),
  },
  {
    name: 'logs',
    operands: ['TARGET'],
    summary: "Print a Kindle's log since it started",
    options: SSH_OPTIONS,
    run: (call: Call) => exitCode(showService(targetOf(call), 'logs')),
  },
  {
    name: 'bundle',
    operands: [],
    summary: "Write the Kindle's files to a folder",
    options: {
      out: { value: 'DIR', help: 'A new or empty folder, or an earlier bundle' },
      node: NODE_OPTION,
    },
    async run(call: Call) {
      const folder = call.required('out');
      if (folder === '') throw new UsageError('--out is empty. Name a folder.');
      const bundle = await makeBundle(call.optional('node'));
      writeBundle(bundle, folder);
      const { version, toolchain, oldestKernel } = bundle.manifest;
      console.log(
        `Wrote kindle-mqtt ${version} to ${folder} (${toolchain} toolchain, Linux ${oldestKernel} or later).`,
      );
    },
  },
];
