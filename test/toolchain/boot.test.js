import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedBundle } from '../support/bundle.js';
import { AMAZON_BOOK, KOREADER_BOOK } from './guest/books.js';
import { BOOT_LIMIT_MS, boot, makeInitramfs } from './machine.js';

const { KINDLE_BUNDLE, KINDLE_BUSYBOX } = process.env;
const kernels = (process.env.KINDLE_KERNELS ?? '').split(':').filter(Boolean);
const library = process.env.KINDLE_LIBS ? "Amazon's library" : 'the stand-in';
const isOlder = (release, other) => release.localeCompare(other, 'en', { numeric: true }) < 0;

if (kernels.length === 0) {
  test("the bundle runs on a Kindle's kernel", ({ skip }) =>
    skip('KINDLE_KERNELS names no kernel image. See docs/contributing/toolchain.md.'));
}

for (const kernel of kernels) {
  test(`on ${basename(kernel)} and ${library}, the launcher runs the daemon, get and the settings page`, {
    timeout: 2 * BOOT_LIMIT_MS,
  }, async ({ annotate, skip }) => {
    expect(KINDLE_BUSYBOX, 'KINDLE_BUSYBOX must name a static busybox for ARM.').toBeTruthy();
    const bundle = KINDLE_BUNDLE || (await sharedBundle());
    const { toolchain, oldestKernel } = JSON.parse(readFileSync(join(bundle, 'manifest.json'), 'utf8'));
    const { output, reports } = await boot(kernel, await makeInitramfs(bundle, KINDLE_BUSYBOX));
    expect(reports, output).toHaveProperty('kernel');

    if (isOlder(reports.kernel, oldestKernel)) {
      expect(reports.scenarioExit, output).not.toBe(0);
      skip(
        `The ${toolchain} bundle needs Linux ${oldestKernel}, and does fail on ${reports.kernel}. ` +
          'Build it with the toolchain of docs/contributing/toolchain.md.',
      );
    }

    const delivered = { screen: ['1', '0', '1'], battery: '42', exit: 0 };
    expect(reports, output).toMatchObject({
      callsExit: 0,
      get: { rows: [{ essid: 'Home' }], exit: 0 },
      amazonBook: { title: AMAZON_BOOK.title, authors: AMAZON_BOOK.authors, progress: AMAZON_BOOK.percent },
      koreaderBook: { title: KOREADER_BOOK.title, page: 50, pages: KOREADER_BOOK.pages },
      reading: { network: 'Home', exit: 0 },
      stateFiles: expect.arrayContaining(['reading.json', 'reading-log.json']),
      address: delivered,
      name: delivered,
      tls: delivered,
      page: {
        status: 200,
        isWhole: true,
        settings: { status: 200, body: expect.stringContaining('broker.example') },
        exit: 0,
      },
      segmentsLeft: 0,
      lookedUp: ['plain.example', 'broker.example'],
      scenarioExit: 0,
    });
    // Each later start of the daemon has only the stored log from which to know this time.
    expect(reports.storedSeconds).toBeGreaterThan(0);
    for (const way of ['address', 'name', 'tls']) {
      const seconds = Object.values(reports[way].secondsByDay).reduce((sum, day) => sum + day, 0);
      // Each day is rounded by itself, and the reading may have crossed midnight.
      expect(Math.abs(seconds - reports.storedSeconds), output).toBeLessThanOrEqual(1);
      expect(seconds).toBeGreaterThan(0);
    }
    const memory = ['address', 'name', 'tls', 'page'].map(
      (way) => `${way} ${JSON.stringify(reports[`${way}Memory`])}`,
    );
    await annotate(`Linux ${reports.kernel}, ${toolchain} bundle. Memory: ${memory.join(', ')}`);
  });
}
