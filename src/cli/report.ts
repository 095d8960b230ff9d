import { messageOf } from '../common/errors.js';

/** One line of the report. `link` names the part of the chain that was checked, such as `login`. */
export interface Finding {
  mark: 'ok' | 'warn' | 'FAIL';
  link: string;
  text: string;
}

export function formatFinding({ mark, link, text }: Finding): string {
  return `${mark.padEnd(4)} ${link}: ${text}`;
}

/** Collects what `doctor` finds, and hands each finding to `onFinding` as it is made. */
export class Report {
  readonly findings: Finding[] = [];

  constructor(private readonly onFinding?: (finding: Finding) => void) {}

  get failed(): boolean {
    return this.findings.some(({ mark }) => mark === 'FAIL');
  }

  add(mark: Finding['mark'], link: string, text: string): void {
    const finding = { mark, link, text };
    this.findings.push(finding);
    this.onFinding?.(finding);
  }

  /** Adds a finding for the outcome of `work`. Gives its result, or undefined when it failed. */
  async check<T>(
    link: string,
    work: Promise<T>,
    describe: (result: T) => string,
    markOfFailure: 'warn' | 'FAIL' = 'FAIL',
  ): Promise<{ result: T } | undefined> {
    try {
      const result = await work;
      this.add('ok', link, describe(result));
      return { result };
    } catch (error) {
      this.add(markOfFailure, link, messageOf(error));
      return undefined;
    }
  }
}
