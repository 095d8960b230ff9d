import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/**
 * The whole files that `npm run test:quick` leaves out; single cases carry a tag. They spend their time starting other
 * programs. Of that kind, it keeps test/daemon/books.test.js, which runs the built daemon with all its real parts.
 */
const NOT_QUICK = [
  'test/(cli|native|toolchain)/*.test.js',
  'test/control/end-to-end.test.js',
  'test/daemon/(end-to-end|order|outages|process|time-outs|topics).test.js',
  'test/deploy/!(config-edit|progress).test.js',
  'test/home-assistant/(discovery|keep-alive|persistent|templates).test.js',
  'test/lipc/!(binding|properties.contract).test.js',
  'test/mqtt/(connection|publish-once|resumption|tls).test.js',
  'test/reading/(book-database-arm|busy-writer).test.js',
  'test/release/!(settings-form).test.js',
  'test/settings-page/(browser|command|kindle|network).test.js',
  'test/package.test.js',
];

/** The files that take longest, in the order in which they start. Vitest would go by size until it has timed them. */
const LONGEST = [
  'keep-alive',
  'kindle',
  'hashes.contract',
  'package',
  'autostart',
  'rollback',
  'model',
  'time-outs',
  'outages',
  'doctor',
  'commands',
];

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) =>
      LONGEST.toReversed().findIndex((name) => moduleId.endsWith(`/${name}.test.js`));
    return (await super.sort(files)).sort((a, b) => rank(b) - rank(a));
  }
}

/** These replace modules, or load the addons afresh. The rest can share a worker, which saves a fifth of a quick run. */
const ISOLATED = [
  'test/mqtt/lookup.test.js',
  'test/sqlite/snapshot.test.js',
  'test/reading/book-database.test.js',
  'test/lipc/binding.test.js',
];

export default defineConfig(({ mode }) => {
  const quick = mode === 'quick';
  const common = {
    env: { QUICK: quick ? 'yes' : '' },
    tags: [
      { name: 'emulator', description: 'Runs under qemu-arm' },
      { name: 'compiler', description: 'Needs a build of its own' },
      { name: 'slow', description: 'Waits out real seconds, or starts a browser' },
    ],
    // The limits are wide because the emulator is slow. No test asserts a speed.
    testTimeout: 180_000,
    hookTimeout: 300_000,
    // Most tests of a full run wait for other processes. Those of a quick run compute.
    maxWorkers: quick ? 3 : 5,
  };
  const exclude = [...ISOLATED, ...(quick ? NOT_QUICK : [])];
  return {
    test: {
      ...common,
      sequence: { sequencer: LongestFirst },
      projects: [
        { test: { ...common, name: 'main', include: ['test/**/*.test.js'], exclude, isolate: !quick } },
        { test: { ...common, name: 'mocks', include: ISOLATED } },
      ],
    },
  };
});
