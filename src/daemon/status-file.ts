import { renameSync, writeFileSync } from 'node:fs';
import type { Clock } from '../common/clock.js';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';

const MAX_PROBLEM_LENGTH = 400;

/** Keeps one line in a file: when the broker last took a message, and why it takes none now. */
export class StatusFile {
  /** The wall clock's minute, counted from 1970. A finer time would cost a write for every message. */
  private takenInMinute: number | undefined;
  private problem: string | undefined;
  private hasWarned = false;

  /** Without a path, it does nothing. */
  constructor(
    private readonly path: string | undefined,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.write();
  }

  taken(): void {
    this.update(Math.floor(this.clock.date().getTime() / 60_000), undefined);
  }

  /** `problem` is one or more whole sentences, with no secret in them. */
  failed(problem: string): void {
    this.update(this.takenInMinute, problem);
  }

  private update(takenInMinute: number | undefined, problem: string | undefined): void {
    if (takenInMinute === this.takenInMinute && problem === this.problem) return;
    this.takenInMinute = takenInMinute;
    this.problem = problem;
    this.write();
  }

  private line(): string {
    const problem = this.problem?.slice(0, MAX_PROBLEM_LENGTH).replace(/\p{Control}/gu, ' ');
    const failure = problem ? `Not publishing: ${problem} ` : '';
    if (this.takenInMinute === undefined) return `${failure}The broker has taken no message yet.\n`;
    const time = new Date(this.takenInMinute * 60_000).toISOString().slice(0, 16).replace('T', ' ');
    return `${failure}The broker last took a message at ${time} UTC.\n`;
  }

  /** The line is worthless after a power cut, so it is not synced. The rename keeps a reader from seeing half of it. */
  private write(): void {
    if (!this.path) return;
    try {
      writeFileSync(`${this.path}.new`, this.line());
      renameSync(`${this.path}.new`, this.path);
    } catch (error) {
      if (!this.hasWarned) this.log.say('warn', `Cannot write ${this.path}: ${messageOf(error)}`);
      this.hasWarned = true;
    }
  }
}
