import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedBundle } from '../support/bundle.js';
import { BOOT_LIMIT_MS, boot, makeInitramfs } from './machine.js';

const kernels = (process.env.KINDLE_KERNELS ?? '').split(':').filter(Boolean);
const library = process.env.KINDLE_LIBS ? "Amazon's library" : 'the stand-in';
const isOlder = (release, other) => release.localeCompare(other, 'en', { numeric: true }) < 0;

if (kernels.length === 0) {
  test("the bundle runs on a Kindle's kernel", ({ skip }) =>
    skip('KINDLE_KERNELS names no kernel image. See docs/contributing/toolchain.md.'));
}

for (const kernel of kernels) {
  test(`on ${basename(kernel)} and ${library}, the cover reaches a broker by address, by name and over TLS`, {
    timeout: 2 * BOOT_LIMIT_MS,
  }, async ({ annotate, skip }) => {
    const bundle = await sharedBundle();
    const { toolchain, oldestKernel } = JSON.parse(readFileSync(join(bundle, 'manifest.json'), 'utf8'));
    const { output, reports } = await boot(kernel, await makeInitramfs(bundle));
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
      address: delivered,
      name: delivered,
      tls: delivered,
      lookedUp: ['plain.example', 'broker.example'],
      scenarioExit: 0,
    });
    const memory = ['address', 'name', 'tls'].map(
      (way) => `${way} ${JSON.stringify(reports[`${way}Memory`])}`,
    );
    await annotate(`Linux ${reports.kernel}, ${toolchain} bundle. The daemon's memory: ${memory.join(', ')}`);
  });
}
