import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { ARM_STAND_IN, armCommand, sharedBundle } from '../support/bundle.js';
import { ROOT, run, scratch } from '../support/process.js';
import { catalogue, WHALE, WHALE_ROW } from './catalogue.js';

test("the bundle's addon finds a book among many, and cannot write", async () => {
  const others = Array.from({ length: 500 }, (_, index) => ({
    file: `${index}.azw3`,
    series: `Series ${index % 50}`,
    lastAccess: index,
  }));
  const { path } = catalogue([...others, WHALE]);
  const script = join(scratch(), 'look-up.cjs');
  buildSync({
    entryPoints: [join(ROOT, 'test/reading/look-up.child.js')],
    outfile: script,
    bundle: true,
    platform: 'node',
    define: { 'import.meta.url': JSON.stringify(import.meta.url) },
  });
  const bundle = await sharedBundle();
  const command = armCommand(bundle, ARM_STAND_IN, [path, WHALE_ROW.path, WHALE.key], script);
  const result = await run(...command, { env: { KINDLE_MQTT_ADDON: join(bundle, 'app/lipc.node') } });
  expect(result).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(result.stdout)).toEqual({ records: Array(3).fill(WHALE_ROW), offers: ['query'] });
});
