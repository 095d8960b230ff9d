import { messageOf, systemCode, UsageError } from '../common/errors.js';
import { quoted, suggest } from '../common/text.js';
import { VERSION } from '../common/version.js';
import { hasLipcCode, LipcCode } from '../lipc/errors.js';
import { MqttError } from '../mqtt/errors.js';
import { Call, type Command } from './command.js';

const HELP = ['--help', '-h'];

function columns(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}

const synopsis = ({ name, operands }: Command): string => [name, ...operands].join(' ');

function overview(commands: Command[]): string {
  return [
    "Usage: kindle-mqtt COMMAND [OPTIONS]\n\nPuts a jailbroken Kindle's events on MQTT.",
    columns(commands.map((command) => [synopsis(command), command.summary])),
    '"kindle-mqtt COMMAND --help" lists the options, and "kindle-mqtt --version" gives the version.',
  ].join('\n\n');
}

function commandHelp(command: Command): string {
  const options = Object.entries(command.options).map(([name, { value = '', help }]): [string, string] => [
    `--${name} ${value}`,
    help,
  ]);
  return `Usage: kindle-mqtt ${synopsis(command)} [OPTIONS]\n\n${command.summary}.\n\n${columns(options)}`;
}

/** Only `--` starts an option, so that a payload such as -5 needs no escape. Errors repeat no value: it may be a secret. */
function parseCall(command: Command, args: string[]): Call {
  const values = new Map<string, string[]>();
  const operands: string[] = [];
  const rest = [...args];
  const wrong = (problem: string): UsageError =>
    new UsageError(`${problem} See "kindle-mqtt ${command.name} --help".`);
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    const [, name, inline] = /^--([^=]+)(?:=(.*))?$/s.exec(arg) ?? [];
    if (name === undefined) {
      operands.push(...(arg === '--' ? rest.splice(0) : [arg]));
      continue;
    }
    const option = Object.hasOwn(command.options, name) ? command.options[name] : undefined;
    if (!option)
      throw wrong(
        `${command.name} has no option ${quoted(name)}. ${suggest(name, Object.keys(command.options))}`,
      );
    if (!option.value && inline !== undefined) throw wrong(`--${name} takes no value.`);
    if (values.has(name) && !option.multiple) throw wrong(`--${name} is given twice.`);
    const value = option.value ? (inline ?? (rest[0]?.startsWith('--') ? undefined : rest.shift())) : '';
    if (value === undefined) throw wrong(`--${name} needs a value: --${name} ${option.value}.`);
    values.set(name, [...(values.get(name) ?? []), value]);
  }
  const missing = command.operands.slice(operands.length).filter((operand) => !operand.startsWith('['));
  if (missing.length > 0) throw wrong(`${command.name} needs ${missing.join(' ')}.`);
  if (operands.length > command.operands.length)
    throw wrong('There are too many arguments. Put text with spaces in quotes.');
  return new Call(command, operands, values);
}

/** Runs the command that the arguments name, or prints the help that they ask for. */
export async function dispatch(commands: Command[], [name, ...args]: string[]): Promise<unknown> {
  if (name === undefined) throw new UsageError(`A command is missing.\n\n${overview(commands)}`);
  if (name === '--version') return console.log(VERSION);
  if (name === 'help' || HELP.includes(name)) return console.log(overview(commands));
  const command = commands.find((known) => known.name === name);
  if (!command) {
    const names = commands.map((known) => known.name);
    throw new UsageError(
      `There is no command ${quoted(name.replace(/=.*/s, ''))} here. ${suggest(name, names)}`,
    );
  }
  const options = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (options.some((arg) => HELP.includes(arg))) return console.log(commandHelp(command));
  return command.run(parseCall(command, args));
}

/** 2 for a wrong call or a bad config, and 1 for any other failure. */
export function exitCodeOf(error: unknown): number {
  // On the Kindle the settings page is a script of its own, with its own copy of the class UsageError.
  const isUsageError = error instanceof Error && error.name === 'UsageError';
  const isInvalid =
    (error instanceof MqttError && error.code === 'invalid') || hasLipcCode(error, LipcCode.InvalidArg);
  return isUsageError || isInvalid ? 2 : 1;
}

function fail(error: unknown): never {
  // The program that read our output, such as head, has closed the pipe.
  if (systemCode(error) === 'EPIPE') process.exit(0);
  console.error(`kindle-mqtt: ${messageOf(error)}`);
  process.exit(exitCodeOf(error));
}

/** Runs the command line and exits: 0 done, 1 failed, 2 wrong call or bad config. */
export function main(commands: Command[]): void {
  process.on('uncaughtException', fail);
  dispatch(commands, process.argv.slice(2)).then((code) => {
    // Wait until the output is flushed, or a slow pipe would lose the end of it.
    process.stdout.write('', () => process.exit(typeof code === 'number' ? code : 0));
  }, fail);
}
