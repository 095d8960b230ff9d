const WIDTH = 30;

/** A bar that redraws itself on a terminal. Anywhere else it prints a line for each quarter. */
export class ProgressBar {
  private shown = -1;
  private lineOpen = false;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  update(fraction: number): void {
    const step = this.stream.isTTY ? 1 : 25;
    const percent = Math.floor((fraction * 100) / step) * step;
    if (percent === this.shown) return;
    this.shown = percent;
    const bar = `Copying [${'#'.repeat(Math.floor((percent * WIDTH) / 100)).padEnd(WIDTH)}] ${percent}%`;
    this.stream.write(this.stream.isTTY ? `\r${bar}` : `${bar}\n`);
    this.lineOpen = this.stream.isTTY;
  }

  /** Ends the bar's line, so that other output starts on a line of its own. */
  endLine(): void {
    if (this.lineOpen) this.stream.write('\n');
    this.lineOpen = false;
  }
}
