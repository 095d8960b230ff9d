import { messageOf } from '../common/errors.js';

/** What `doctor` prints. */
export class Report {
  failed = false;

  line(mark: 'ok' | 'warn' | 'FAIL', link: string, text: string): void {
    this.failed ||= mark === 'FAIL';
    console.log(`${mark.padEnd(4)} ${link}: ${text}`);
  }

  /** Prints the outcome of `work`, and gives its result, or undefined when it failed. */
  async check<T>(
    link: string,
    work: Promise<T>,
    tell: (result: T) => string,
    mark: 'warn' | 'FAIL' = 'FAIL',
  ): Promise<{ result: T } | undefined> {
    try {
      const result = await work;
      this.line('ok', link, tell(result));
      return { result };
    } catch (error) {
      this.line(mark, link, messageOf(error));
      return undefined;
    }
  }
}
