// Tests on the stand-in mean something only if it has the same quirks as Amazon's library. This file checks both.
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { locateAddon } from '../../src/common/locate-addon.ts';
import { NEEDS_KINDLE_LIBS } from '../lipc/targets.js';
import { startKindle } from '../support/bus.js';
import { ROOT, run, scratch } from '../support/process.js';

const { KINDLE_LIBS } = process.env;

const NAMES = [
  'None Unknown Internal NoSuchSource OperationNotSupported OutOfMemory SubscriptionFailed NoSuchParam',
  'NoSuchProperty AccessNotAllowed BufferTooSmall InvalidHandle InvalidArg OperationNotAllowed',
  'ParamsSizeExceeded TimedOut ServiceNameTooLong DuplicateServiceName InitDBus',
].map((names) => names.replace(/\w+/g, 'lipcErr$&'));

const QUIRKS = `names ${NAMES.join(' ')} Unknown lipcPropErrInvalidState lipcPropErrNotInitialized lipcPropErrInternal
absent 0
malformed 2
length219 0
length220 6
twice 20
notSubscribed 2
cursor 7 0 7 0 7 7 42 text
namedAndAll 1 1
oneOtherThread 1
finishedAtUnsubscribe 2
sameData 1
finishedAtClose 4
nullAnswer 12
noRows 0 1
countOfNull 11
keys 0 2 text
missingRow 81
checkMissingKey 0
getMissingKey 82
wrongType 88
segmentAroundDestroy 1 0
noDot 15
hyphenInService 15
hyphenInProperty 15
otherBusError 15
invalidUtf8 15
returnsAfterDisconnect 0
closeWaitsForCall 0
`;

async function compile(compiler, libraries) {
  const program = join(scratch(), 'quirks');
  const flags = ['-std=c++17', '-Wall', '-Wextra', '-Werror', '-Wno-psabi', '-pthread', '-Inative/include'];
  const link = [`-L${libraries}`, '-llipc', '-ldl', '-Wl,--allow-shlib-undefined', `-Wl,-rpath,${libraries}`];
  const result = await run(compiler, [...flags, 'test/native/quirks.cc', '-o', program, ...link], {
    cwd: ROOT,
  });
  expect(result).toMatchObject({ code: 0 });
  return program;
}

async function expectQuirks(command, args) {
  const { bus, kindle } = await startKindle();
  const send = { value: '', access: 'w', write: (event) => service.send(event, 42, 'text') };
  const rows = { value: [{ number: 7, text: 'a' }], access: 'rw' };
  const service = await kindle.addService('org.example.probe', { send, rows, empty: { ...rows, value: [] } });
  const hanging = await kindle.addService('org.example.hanging');
  hanging.on('call', () => hanging.send('held')).hang();
  const { code, stdout, stderr } = await run(command, args, { env: bus.env });
  expect(stdout, stderr).toBe(QUIRKS);
  expect(code).toBe(0);
}

test('the stand-in has the quirks', async () => {
  await expectQuirks(await compile('g++', dirname(locateAddon())), []);
});

test("Amazon's library has the same", async ({ skip }) => {
  skip(!KINDLE_LIBS, NEEDS_KINDLE_LIBS);
  const compiler = 'arm-linux-gnueabihf-g++';
  const loader = (await run(compiler, ['-print-file-name=ld-linux-armhf.so.3'])).stdout.trim();
  const program = await compile(compiler, KINDLE_LIBS);
  await expectQuirks('qemu-arm', [loader, '--library-path', `${dirname(loader)}:${KINDLE_LIBS}`, program]);
});
