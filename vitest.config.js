import { defineConfig } from 'vitest/config';

// The limits are wide because the emulator is slow. No test asserts a speed.
export default defineConfig({
  test: { include: ['test/**/*.test.js'], testTimeout: 180_000, hookTimeout: 300_000, maxWorkers: 3 },
});
