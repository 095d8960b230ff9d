import { UsageError } from '../common/errors.js';

export interface Option {
  /** The placeholder for its value in the help, such as `FILE`. A switch has none. */
  value?: string;
  multiple?: boolean;
  help: string;
}

export interface Command {
  name: string;
  /** Such as `['SERVICE', '[EVENT]']`; brackets mark the optional ones, which come last. */
  operands: string[];
  summary: string;
  options: Record<string, Option>;
  /** Resolves to the exit code, or to nothing for 0. A UsageError gives 2, any other error 1. */
  run(call: Call): Promise<unknown>;
}

/** A command line that fits its command: only known options, and the right number of operands. */
export class Call {
  constructor(
    readonly command: Command,
    readonly operands: string[],
    private readonly values: Map<string, string[]>,
  ) {}

  has(option: string): boolean {
    return this.values.has(option);
  }

  optional(option: string): string | undefined {
    return this.values.get(option)?.[0];
  }

  required(option: string): string {
    const value = this.optional(option);
    if (value !== undefined) return value;
    const { name, options } = this.command;
    throw new UsageError(
      `${name} needs --${option} ${options[option]?.value}. See "kindle-mqtt ${name} --help".`,
    );
  }

  all(option: string): string[] {
    return this.values.get(option) ?? [];
  }
}
