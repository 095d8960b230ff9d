import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Lipc } from '../../src/index.ts';
import { scratch } from '../support/process.js';

test('an addon that does not load is named, with the cure', async () => {
  const path = join(scratch(), 'absent.node');
  vi.stubEnv('KINDLE_MQTT_ADDON', path);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(Lipc.open()).rejects.toThrow(new RegExp(`did not load \\(${path}.*npm run build`));
});
