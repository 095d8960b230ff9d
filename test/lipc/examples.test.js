// The examples of docs/api.md. A comment behind a console.log is the line that it must print.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { locateAddon } from '../../src/common/locate-addon.ts';
import * as library from '../../src/index.ts';
import { startKindle } from '../support/bus.js';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { startMosquitto } from '../support/mosquitto.js';
import { ROOT, run, scratch } from '../support/process.js';

const PAGE = readFileSync(join(ROOT, 'docs/api.md'), 'utf8');
const INDEX = join(ROOT, 'src/index.ts');
const EXAMPLES = Array.from(PAGE.matchAll(/^```ts\n(.*?)^```$/gms), ({ 1: code, index }) => ({
  code,
  line: PAGE.slice(0, index).split('\n').length,
}));

/** The example with its addresses replaced by those of brokers that this test starts. */
async function withOwnBrokers(code, folder) {
  let url;
  if (code.includes('mqtts://')) {
    const files = makeCertificates();
    copyFileSync(files.ca, join(folder, 'ca.crt'));
    url = `mqtts://127.0.0.1:${(await startMosquitto({ settings: tlsSettings(files) })).port}`;
  } else if (code.includes('publishOnce(')) {
    url = (await startMosquitto()).url;
  }
  return code.replace(/publishOnce\([^,]*/g, `publishOnce('${url}'`);
}

test('the page names every export, and has no example that escapes these tests', () => {
  expect(Object.keys(library).filter((name) => !PAGE.includes(`\`${name}\``))).toEqual([]);
  expect(PAGE.match(/^```/gm)).toHaveLength(2 * EXAMPLES.length);
});

test('the examples compile', { tags: ['compiler'] }, async () => {
  const folder = scratch();
  for (const { code, line } of EXAMPLES) writeFileSync(join(folder, `line-${line}.mts`), code);
  const compilerOptions = {
    paths: { 'kindle-mqtt': [INDEX] },
    typeRoots: [join(ROOT, 'node_modules/@types')],
  };
  const config = { extends: join(ROOT, 'tsconfig.json'), compilerOptions, include: ['*.mts'] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  expect(await run(join(ROOT, 'node_modules/.bin/tsc'), ['-p', folder])).toMatchObject({
    code: 0,
    stdout: '',
  });
});

test.each(EXAMPLES)('the example at line $line prints what it says, and ends', async ({ code }) => {
  const folder = scratch();
  const { bus } = await startKindle();
  const outfile = join(folder, 'example.mjs');
  buildSync({
    stdin: { contents: await withOwnBrokers(code, folder), loader: 'ts', resolveDir: ROOT },
    alias: { 'kindle-mqtt': INDEX },
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
  });
  const lines = Array.from(code.matchAll(/console\.log\(.*; \/\/ (.*)$/gm), ([, line]) => `${line}\n`);
  expect(lines).not.toEqual([]);
  const env = { ...bus.env, KINDLE_MQTT_ADDON: locateAddon(), FORCE_COLOR: '0' };
  const result = await run(process.execPath, [outfile], { cwd: folder, env });
  expect(result).toEqual({ code: 0, stdout: lines.join(''), stderr: '' });
});
