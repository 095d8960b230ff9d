// The commands that work from a config file.
import { appendFileSync } from 'node:fs';
import { systemCode, UsageError } from '../common/errors.js';
import { Log, rotatingFile } from '../common/log.js';
import { describeConfig } from '../config/describe.js';
import { loadSettings } from '../config/load.js';
import { forget } from '../daemon/forget.js';
import { identify } from '../daemon/identify.js';
import { runDaemon } from '../daemon/run.js';
import { Store } from '../daemon/store.js';
import { Lipc } from '../lipc/lipc.js';
import type { Call, Command, Option } from './command.js';

export const CONFIG_OPTIONS = {
  config: { value: 'FILE', help: 'The config file' },
  'state-dir': { value: 'DIR', help: 'Where the daemon remembers what it has put on the broker' },
} satisfies Record<string, Option>;

function logTo(path: string | undefined): Log {
  if (path === undefined) return new Log();
  try {
    appendFileSync(path, '', { mode: 0o600 });
  } catch (error) {
    throw new UsageError(`Cannot write the log file ${path} (${systemCode(error)}). Check its folder.`);
  }
  return new Log(rotatingFile(path));
}

export const daemonCommands: Command[] = [
  {
    name: 'run',
    operands: [],
    summary: 'Run the daemon in the foreground',
    options: {
      ...CONFIG_OPTIONS,
      'log-file': { value: 'FILE', help: 'Log there, 64 kB and as much again in FILE.1, and not to stderr' },
      service: { help: 'Start from the last good config if need be, and obey the off switch' },
      'step-aside': { help: 'Exit with 75 when the USB drive is about to be unmounted' },
      'ready-file': { value: 'FILE', help: 'Write the process id there once the daemon is up' },
      'status-file': { value: 'FILE', help: 'Write there when the broker last took a message, or why not' },
    },
    run: (call: Call) =>
      runDaemon({
        configPath: call.required('config'),
        stateDir: call.optional('state-dir'),
        service: call.has('service'),
        stepAside: call.has('step-aside'),
        readyFile: call.optional('ready-file'),
        statusFile: call.optional('status-file'),
        log: logTo(call.optional('log-file')),
      }),
  },
  {
    name: 'check',
    operands: [],
    summary: 'Validate a config file and print its settings, secrets hidden',
    options: { config: CONFIG_OPTIONS.config },
    run: async (call: Call) => console.log(describeConfig(await loadSettings(call.required('config')))),
  },
  {
    name: 'forget',
    operands: [],
    summary: "Delete this Kindle's retained topics from the broker; stop the daemon first",
    options: CONFIG_OPTIONS,
    async run(call: Call) {
      const settings = await loadSettings(call.required('config'));
      const store = new Store(call.optional('state-dir'), new Log());
      const { id } = await identify(settings, store, await Lipc.open().catch(() => undefined));
      console.log(`Cleared ${await forget(settings, id, store)} retained topics.`);
    },
  },
];
