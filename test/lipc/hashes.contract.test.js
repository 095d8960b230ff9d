import { once } from 'node:events';
import { expect, test } from 'vitest';
import { POWERD, WIFID } from '../../src/index.ts';
import { openRemote, SERVICE } from './remote.js';
import { watchSegments } from './segments.js';
import { onEveryTarget } from './targets.js';

const NONE = { requests: 0, answers: 0 };
const ROWS = [
  { name: 'first', number: 1 },
  { name: 'second', number: 2 },
];
const count = (length) => Array.from({ length }, (_, index) => index);
const hash = (value) => ({ value, access: 'rw' });

async function openWatched(target) {
  const opened = await openRemote(target, {
    rows: hash(ROWS),
    empty: hash([]),
    number: { value: 7, access: 'r' },
    text: { value: 'a', access: 'r' },
  });
  return { ...opened, segments: watchSegments(opened.remote.running.child.pid) };
}

/** Starts a hash call that the service leaves unanswered. Resolves to `{ reply }` once the service has it. */
async function holdCall({ service, remote }) {
  service.hang();
  const arrived = once(service, 'call');
  const reply = remote.call('getHash', SERVICE, 'rows');
  await arrived;
  return { reply };
}

function defineCases(target) {
  test('rows arrive in order, with their integers, strings and blobs', async () => {
    const { service, remote, segments } = await openWatched(target);
    for (const rows of [
      ROWS,
      [],
      [{}, { only: 0 }, {}],
      [{ least: -(2 ** 31), most: 2 ** 31 - 1, blank: '', text: 'é日📚 "%s"\n', digits: '7' }],
      [{ none: Buffer.alloc(0), odd: Buffer.from([0, 255, 10]), all: Buffer.from(count(256)), after: 1 }],
      [{ ['k'.repeat(31)]: 1, k: 2, '': 3, 'a b/é': 4, ['__proto__']: 'text', constructor: 5 }],
      // Each of these fills the segment to its last byte.
      [{ text: 'x'.repeat(16_327) }],
      count(4094).map(() => ({})),
      [Object.fromEntries(count(341).map((n) => [`key${n}`, n])), {}],
    ]) {
      service.set('rows', rows);
      const sorted = (list) => list.map((row) => Object.entries(row).sort());
      const expected = JSON.parse(JSON.stringify(rows));
      expect(sorted(await remote.call('getHash', SERVICE, 'rows'))).toEqual(sorted(expected));
    }
    expect(segments.left()).toEqual(NONE);
  });

  test('get reads the hashes of the catalogue, and getAny also those that a service lists', async () => {
    const { kindle, service, remote, segments } = await openWatched(target);
    const network = [{ essid: 'Home', netid: 1 }];
    kindle.wifid.properties.currentEssid = hash(network);
    expect(await remote.call('get', WIFID, 'currentEssid')).toEqual(network);
    expect(await remote.call('getAny', WIFID, 'currentEssid')).toEqual(network);
    expect(await remote.call('properties', SERVICE)).toContainEqual({
      name: 'rows',
      type: 'Has',
      readable: true,
      writable: true,
    });
    for (const [name, value] of Object.entries({ rows: ROWS, empty: [], number: 7, text: 'a' }))
      expect(await remote.call('getAny', SERVICE, name)).toEqual(value);

    const calls = [];
    service.on('call', (member) => calls.push(member));
    await expect(remote.call('get', SERVICE, 'rows')).rejects.toMatchObject({ code: 8 });
    await expect(remote.call('getAny', SERVICE, 'absent')).rejects.toMatchObject({
      code: 8,
      property: 'absent',
    });
    expect(calls.filter((member) => member.endsWith('Has'))).toEqual([]);
    expect(segments.left()).toEqual(NONE);
  });

  test("a failure has the library's code, and leaves no segment", async () => {
    const { kindle, remote, segments } = await openWatched(target);
    const busy = await kindle.addService('org.example.busy', { rows: hash(ROWS) });
    busy.failure = 256;
    for (const [service, property, code] of [
      ['org.example.absent', 'rows', 3],
      [SERVICE, 'absent', 8],
      [SERVICE, 'number', 8],
      [SERVICE, 'text', 8],
      [SERVICE, 'with-hyphen', 12],
      ['nodot', 'rows', 12],
      [busy.name, 'rows', 256],
    ]) {
      await expect(remote.call('getHash', service, property)).rejects.toMatchObject({
        code,
        service,
        property,
      });
    }
    expect(segments.left()).toEqual(NONE);
  });

  test('500 calls, to four services at a time, each get their own rows and leave no segment', async () => {
    const { kindle, remote, segments } = await openWatched(target);
    for (const n of count(4)) await kindle.addService(`org.example.s${n}`, { rows: hash([{ n }, ...ROWS]) });
    const requests = count(500).map((n) => ['getHash', `org.example.s${n % 4}`, 'rows']);
    expect(await remote.call('together', requests)).toEqual(
      count(500).map((n) => ({ value: [{ n: n % 4 }, ...ROWS] })),
    );
    expect(segments.left()).toEqual(NONE);
  });

  test('a call that outlives its handle still removes both segments', async () => {
    const opened = await openWatched(target);
    const { kindle, service, remote, segments } = opened;
    const { reply } = await holdCall(opened);
    expect(segments.left()).toEqual({ requests: 1, answers: 0 });
    await remote.call('close');
    await expect(reply).rejects.toMatchObject({ code: 11 });
    service.recover();
    await kindle.flush();
    await remote.until(() => segments.left().requests === 0);
    expect(segments.left()).toEqual(NONE);
    await remote.call('open');
    expect(await remote.call('getHash', SERVICE, 'rows')).toEqual(ROWS);
  });

  test('an exit waits for the answer that is on its way, and removes both segments', async () => {
    const opened = await openWatched(target);
    const { service, remote, segments } = opened;
    await holdCall(opened);
    remote.call('exit');
    await remote.until(() => remote.notices('exiting').length > 0);
    service.recover();
    expect(await remote.running.exited).toBe(0);
    expect(segments.left()).toEqual(NONE);
  });

  test('an exit removes the segment of a request that gets no answer', { tags: ['slow'] }, async () => {
    const opened = await openWatched(target);
    await holdCall(opened);
    opened.remote.call('exit');
    expect(await opened.remote.running.exited).toBe(0);
    expect(opened.segments.left()).toEqual(NONE);
  });

  test('late answers leak, so after two time-outs a service is asked for no more hashes', {
    tags: ['slow'],
  }, async () => {
    const { kindle, service, remote, segments } = await openWatched(target);
    const other = await kindle.addService('org.example.other', { rows: hash(ROWS) });
    const calls = [];
    service.on('call', (member) => calls.push(member)).hang();
    const results = await remote.call('together', Array(4).fill(['getHash', SERVICE, 'rows']));
    expect(results.map(({ error }) => error.code)).toEqual([15, 15, 13, 13]);
    service.recover();

    await expect(remote.call('getHash', SERVICE, 'empty')).rejects.toMatchObject({
      codeName: 'lipcErrOperationNotAllowed',
      isFinal: true,
      message: expect.stringMatching(/no more hashes.*Restart/),
    });
    expect(await remote.call('get', SERVICE, 'number')).toBe(7);
    expect(await remote.call('getHash', other.name, 'rows')).toEqual(ROWS);
    expect(await remote.call('get', POWERD, 'battLevel')).toBe(87);
    expect(calls).toEqual(['setrowsHas', 'setrowsHas', 'getnumberInt']);
    expect(segments.left()).toEqual({ requests: 0, answers: 2 });
  });
}

onEveryTarget(defineCases, { sanitized: true });
