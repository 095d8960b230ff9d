// The commands of the npm package.
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../common/package.js';
import type { Call, Command } from './command.js';
import { daemonCommands } from './daemon-commands.js';
import { deployCommands, remoteDoctor, SSH_OPTIONS } from './deploy-commands.js';
import { doctorCommand } from './doctor.js';
import { lipcCommands } from './lipc-commands.js';
import { publishCommand } from './publish.js';
import { settingsCommand } from './settings-command.js';

const demoCommand: Command = {
  name: 'demo',
  operands: [],
  summary: 'Try it on a simulated Kindle, and see what a subscriber gets',
  options: { broker: { value: 'URL', help: 'Use this broker in place of the embedded one' } },
  async run(call: Call) {
    if (process.platform !== 'linux') {
      throw new Error(
        'The demo needs Linux. On macOS or Windows, run it in a Linux virtual machine or WSL, or go straight to "kindle-mqtt install".',
      );
    }
    // Loaded only here, since the simulator brings a bus and a broker with it.
    return (await import('./demo.js')).demo(call.optional('broker'));
  },
};

const doctorAnywhere: Command = {
  ...doctorCommand,
  operands: ['[TARGET]'],
  options: { ...doctorCommand.options, ...SSH_OPTIONS },
  run: (call: Call) => (call.operands.length > 0 ? remoteDoctor(call) : doctorCommand.run(call)),
};

export const computerCommands: Command[] = [
  demoCommand,
  ...deployCommands,
  doctorAnywhere,
  settingsCommand(join(PACKAGE_ROOT, 'dist/device')),
  publishCommand,
  ...daemonCommands,
  ...lipcCommands,
];
