import { makeBundle, writeBundle } from '../deploy/bundle.js';
import type { Call, Command, Option } from './command.js';

export const SSH_OPTIONS: Record<string, Option> = {
  port: { value: 'PORT', help: "The Kindle's SSH port, if not 22" },
  'ssh-option': { value: 'KEY=VALUE', multiple: true, help: 'Passed to ssh after -o' },
};

const bundle: Command = {
  name: 'bundle',
  operands: [],
  summary: "Write the Kindle's files to a folder",
  options: {
    out: { value: 'DIR', help: 'A new or empty folder, or an earlier bundle' },
    node: { value: 'PATH', help: 'An armv7l Node to use in place of the pinned one' },
  },
  async run(call: Call) {
    const folder = call.required('out');
    const made = await makeBundle(call.optional('node'));
    writeBundle(made, folder);
    const { version, toolchain, oldestKernel } = made.manifest;
    console.log(
      `Wrote kindle-mqtt ${version} to ${folder} (${toolchain} toolchain, Linux ${oldestKernel} or later).`,
    );
  },
};

export const deployCommands: Command[] = [bundle];
