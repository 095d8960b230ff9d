// The commands for exploring the bus.
import { UsageError } from '../common/errors.js';
import { quoted } from '../common/text.js';
import { HAL, KNOWN_PROPERTIES, knownType } from '../lipc/catalogue.js';
import { hashToJson } from '../lipc/hash-json.js';
import { Lipc, type LipcEvent } from '../lipc/lipc.js';
import { memberProblem, serviceProblem } from '../lipc/validate.js';
import type { Call, Command } from './command.js';

const JSON_OPTION = { json: { help: 'Print JSON, for scripts' } };
/** What a shell reports for a program that these signals have ended. */
const SIGNAL_EXIT_CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

/** Checks the names first, so that a typo is told at once, also where there is no bus. */
function open({ operands: [service, member] }: Call): Promise<Lipc> {
  const problem =
    (service === undefined ? undefined : serviceProblem(service)) ??
    (member === undefined ? undefined : memberProblem(member));
  if (problem) throw new UsageError(`${problem}.`);
  return Lipc.open();
}

async function watch(call: Call): Promise<void> {
  const [service, event] = call.operands;
  const lipc = await open(call);
  const print = ({ service, name, params }: LipcEvent): void => {
    const words = [service, name, ...params.map((param) => JSON.stringify(param))];
    process.stdout.write(
      `${call.has('json') ? JSON.stringify({ service, event: name, params }) : words.join(' ')}\n`,
    );
  };
  const ended = new Promise<void>((resolve, reject) => {
    process.once('SIGINT', () => resolve()).once('SIGTERM', () => resolve());
    lipc.on('disconnect', () => reject(new Error('The system bus has gone. Start again once it is back.')));
    lipc.on('overflow', (count) => console.error(`${count} events came too fast and were dropped.`));
  });
  const services = service ? [service] : [...Object.keys(KNOWN_PROPERTIES), HAL];
  await Promise.all(
    services.map((name) => (event ? lipc.subscribe(name, event, print) : lipc.subscribeAll(name, print))),
  );
  console.error(`Watching ${service ?? 'the known services'}. Ctrl-C ends it.`);
  await ended;
}

async function get(call: Call): Promise<void> {
  const [service = '', property = ''] = call.operands;
  const lipc = await open(call);
  // The addon frees the shared memory of a hash call at an exit, but not when a signal kills the process.
  for (const [signal, code] of Object.entries(SIGNAL_EXIT_CODES))
    process.once(signal, () => process.exit(code));
  const value = await lipc.getAny(service, property);
  if (Array.isArray(value)) console.log(hashToJson(value));
  else console.log(call.has('json') ? JSON.stringify(value) : String(value).replace(/\n$/, ''));
}

async function set(call: Call): Promise<void> {
  const [service = '', property = '', text = ''] = call.operands;
  const lipc = await open(call);
  const listed = async (): Promise<string | undefined> =>
    (await lipc.properties(service)).find(({ name }) => name === property)?.type;
  const integer = /^[-+]?\d+$/.test(text);
  const type = knownType(service, property) ?? (await listed()) ?? (integer ? 'Int' : 'Str');
  if (type === 'Has') throw new UsageError(`${property} is a hash, which cannot be written. "get" reads it.`);
  if (type === 'Int' && !integer)
    throw new UsageError(`${property} is an integer, and ${quoted(text)} is not. Use digits.`);
  const value = type === 'Int' ? Number(text) : text;
  await lipc.set(service, property, value);
  if (call.has('json')) console.log(JSON.stringify(value));
}

async function props(call: Call): Promise<void> {
  const properties = await (await open(call)).properties(call.operands[0] ?? '');
  const lines = properties.map(
    ({ name, type, readable, writable }) => `${readable ? 'r' : '-'}${writable ? 'w' : '-'} ${type} ${name}`,
  );
  console.log(call.has('json') ? JSON.stringify(properties) : lines.join('\n'));
}

export const lipcCommands: Command[] = [
  {
    name: 'watch',
    operands: ['[SERVICE]', '[EVENT]'],
    summary: 'Print LIPC events as they come',
    run: watch,
  },
  {
    name: 'get',
    operands: ['SERVICE', 'PROPERTY'],
    summary: 'Read a LIPC property; a hash is printed as JSON',
    run: get,
  },
  { name: 'set', operands: ['SERVICE', 'PROPERTY', 'VALUE'], summary: 'Write a LIPC property', run: set },
  { name: 'props', operands: ['SERVICE'], summary: "List a LIPC service's properties", run: props },
].map((command) => ({ ...command, options: JSON_OPTION }));
