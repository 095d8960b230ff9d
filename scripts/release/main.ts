// Writes a release of the built checkout into the folder that it is given. npm-run.js builds first.
import { createHash } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../src/common/errors.js';
import { makeBundle } from '../../src/deploy/bundle.js';
import { tarGz, zip } from './archives.js';
import { kpmFiles, kpmIndex } from './kpm-package.js';
import { fitOf } from './models.js';
import { npmTarball } from './npm-tarball.js';
import { setupFile } from './setup-file.js';
import { usbFiles } from './usb-zip.js';

async function release(folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  // The checksums are written last, so that a release that was cut short has none.
  rmSync(join(folder, 'SHA256SUMS'), { force: true });
  const bundle = await makeBundle();
  const { name, version, toolchain, oldestKernel } = bundle.manifest;
  const setup = setupFile(bundle);
  const kpmPackage = `${name}-${version}.kpkg`;
  const makers = {
    [setup.name]: () => setup.bytes,
    [`${name}-${version}.zip`]: () => zip(usbFiles(bundle, setup)),
    [kpmPackage]: () => tarGz(kpmFiles(bundle, setup)),
    'manifest.json': () => kpmIndex(bundle.manifest, kpmPackage),
    [`${name}-${version}.tgz`]: npmTarball,
  };
  let sums = '';
  for (const [file, make] of Object.entries(makers)) {
    const bytes = make();
    writeFileSync(join(folder, file), bytes);
    sums += `${createHash('sha256').update(bytes).digest('hex')}  ${file}\n`;
    console.log(`Wrote ${join(folder, file)} (${(bytes.length / 1e6).toFixed(1)} MB)`);
  }
  writeFileSync(join(folder, 'SHA256SUMS'), sums);
  console.log(`Built with the ${toolchain} toolchain, for Linux ${oldestKernel} or later.`);
  console.log(fitOf(bundle.manifest).text);
  if (toolchain === 'debian')
    console.log('For the Kindle 4, Touch and Paperwhite 1, run "npm run toolchain" first.');
}

await release(process.argv[2] ?? '').catch((error: unknown) => {
  console.error(`No release was made: ${messageOf(error)}`);
  process.exitCode = 1;
});
