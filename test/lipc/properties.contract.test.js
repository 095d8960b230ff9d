import { expect, test } from 'vitest';
import { POWERD, WIFID } from '../../src/index.ts';
import { hangCall, openRemote, SERVICE } from './remote.js';
import { onEveryTarget } from './targets.js';

const properties = () => ({
  number: { value: 1, access: 'rw' },
  text: { value: 'a', access: 'rw' },
  fixed: { value: 5, access: 'r' },
  action: { value: 0, access: 'w', write: (status) => status },
});
const count = (length) => Array.from({ length }, (_, index) => index);

onEveryTarget((target) => {
  test('integers and strings are written and read back', async () => {
    const { service, remote } = await openRemote(target, properties());
    expect(await remote.call('get', POWERD, 'battLevel')).toBe(87);
    expect(await remote.call('get', WIFID, 'signalStrength')).toBe('4/5\n');
    const values = {
      number: [0, -1, 2 ** 31 - 1, -(2 ** 31)],
      text: ['', '7', 'é日📚 "%s"\n\ufeff', '0123456789'.repeat(10_000), 'x'.repeat(1 << 20)],
    };
    for (const [name, list] of Object.entries(values)) {
      for (const value of list) {
        await remote.call('set', SERVICE, name, value);
        expect(service.get(name) === value).toBe(true);
        expect((await remote.call('get', SERVICE, name)) === value).toBe(true);
      }
    }
  });

  test('a service lists its properties', async () => {
    const { kindle, remote } = await openRemote(target, properties());
    expect(await remote.call('properties', SERVICE)).toEqual([
      { name: 'number', type: 'Int', readable: true, writable: true },
      { name: 'text', type: 'Str', readable: true, writable: true },
      { name: 'fixed', type: 'Int', readable: true, writable: false },
      { name: 'action', type: 'Int', readable: false, writable: true },
    ]);
    await kindle.addService('org.example.bare');
    expect(await remote.call('properties', 'org.example.bare')).toEqual([]);
  });

  test("an error carries the library's code and name, the service and the property", async () => {
    const { remote } = await openRemote(target, properties());
    for (const [request, code, codeName] of [
      [['get', 'org.example.absent', 'number'], 3, 'lipcErrNoSuchSource'],
      [['set', 'org.example.absent', 'text', 'a'], 3, 'lipcErrNoSuchSource'],
      [['get', SERVICE, 'absent'], 8, 'lipcErrNoSuchProperty'],
      [['getInt', SERVICE, 'text'], 8, 'lipcErrNoSuchProperty'],
      [['getString', SERVICE, 'number'], 8, 'lipcErrNoSuchProperty'],
      [['set', SERVICE, 'number', 'a'], 8, 'lipcErrNoSuchProperty'],
      [['get', SERVICE, 'action'], 9, 'lipcErrAccessNotAllowed'],
      [['set', SERVICE, 'fixed', 1], 9, 'lipcErrAccessNotAllowed'],
      [['set', SERVICE, 'action', 256], 256, 'lipcPropErrInvalidState'],
      [['set', SERVICE, 'action', 999], 999, 'Unknown'],
    ]) {
      const [, service, property] = request;
      const message = expect.stringMatching(`^${service} ${property}: .*${codeName}, code ${code}`);
      const expected = { name: 'LipcError', code, codeName, service, property, message };
      await expect(remote.call(...request), request.join(' ')).rejects.toMatchObject(expected);
    }
  });

  test('malformed names and values never reach the library, and the longest names do', async () => {
    const { kindle, service, remote } = await openRemote(target, properties());
    const calls = [];
    service.on('call', (member) => calls.push(member));
    const badServices = ['nodot', 'org.with-hyphen', 'org..x', 'org.1x', 'org.x\n', 'org.é', '', null];
    const badNames = ['with-hyphen', 'a.b', "a',b", 'a\0b', '', 'n'.repeat(101), 7];
    const badValues = [
      'a\0b',
      'a\ud800',
      '\uffff',
      '\ufdd0',
      'x'.repeat(2 ** 20 + 1),
      1.5,
      2 ** 31,
      true,
      null,
    ];
    const requests = [
      ...badServices.flatMap((name) => [
        ['get', name, 'number'],
        ['subscribe', 'x', name, '*'],
      ]),
      ...badNames.flatMap((name) => [
        ['get', SERVICE, name],
        ['subscribe', 'x', SERVICE, name],
      ]),
      ...badValues.map((value) => ['set', SERVICE, 'text', value]),
    ];
    const results = await remote.call('together', requests);
    expect(results.map(({ error }) => error?.codeName)).toEqual(requests.map(() => 'lipcErrInvalidArg'));
    expect(await remote.call('getInt', SERVICE, 'number')).toBe(1);
    expect(calls).toEqual(['getnumberInt']);

    const [longService, longName] = [`org.${'s'.repeat(96)}`, 'n'.repeat(100)];
    const long = await kindle.addService(longService, { [longName]: { value: 3, access: 'r' } });
    expect(await remote.call('get', longService, longName)).toBe(3);
    await remote.call('subscribe', 'long', longService, longName);
    long.send(longName);
    await remote.sees('long', 1);
  });

  test('calls to one service keep their order, and those beyond 256 are turned away', async () => {
    const written = [];
    const log = { value: 0, access: 'w', write: (value) => void written.push(value) };
    const { remote } = await openRemote(target, { log });
    const results = await remote.call(
      'together',
      count(257).map((n) => ['set', SERVICE, 'log', n]),
    );
    expect(written).toEqual(count(256));
    expect(results.filter(({ error }) => error)).toMatchObject([{ error: { code: 5 } }]);
  });

  test('simultaneous calls and subscriptions each get their own answer', async () => {
    const { kindle, remote } = await openRemote(target);
    for (const value of count(8))
      await kindle.addService(`org.example.s${value}`, { n: { value, access: 'r' } });
    for (const round of count(30)) {
      const reads = count(8).map((n) => ['getInt', `org.example.s${n}`, 'n']);
      const results = await remote.call('together', [...reads, ['subscribe', 'x', SERVICE, `e${round}`]]);
      expect(results).toEqual([...count(8).map((value) => ({ value })), {}]);
    }
  });

  test('while 63 services hang, a call to one more is turned away, and subscriptions still change', async () => {
    const { kindle, service, remote } = await openRemote(target);
    await remote.call('subscribe', 'old', SERVICE, 'tick');
    const stuck = [];
    for (const value of count(63)) {
      stuck.push(await kindle.addService(`org.example.s${value}`, { n: { value, access: 'r' } }));
      stuck.at(-1).hang();
    }
    const requests = [
      ...stuck.map(({ name }) => ['getInt', name, 'n']),
      ['get', POWERD, 'battLevel'],
      ['unsubscribe', 'old'],
    ];
    const results = remote.call('together', requests);
    await remote.call('subscribe', 'new', SERVICE, 'tick');
    for (const each of stuck) each.recover();
    expect(await results).toMatchObject([
      ...count(63).map((value) => ({ value })),
      { error: { code: 5 } },
      {},
    ]);
    service.send('tick');
    await remote.sees('new', 1);
  });

  test('services that hang delay neither events, other services nor a look-up', async () => {
    const { kindle, remote } = await openRemote(target);
    // More of them than libuv's pool has threads.
    const stuck = [];
    for (const value of count(6)) {
      const service = await kindle.addService(`org.example.s${value}`, { n: { value, access: 'r' } });
      stuck.push({ service, ...(await hangCall(remote, service, 'n')) });
    }
    await remote.call('subscribe', 'n', 'org.example.s0', 'tick');
    stuck[0].service.send('tick');
    await remote.sees('n', 1);
    expect(await remote.call('get', POWERD, 'battLevel')).toBe(87);
    expect(await remote.call('lookUpLocalhost')).toBe('127.0.0.1');
    // Had any of that waited for the calls, they would have timed out by now.
    for (const { service } of stuck) service.recover();
    expect(await Promise.all(stuck.map(({ reply }) => reply))).toEqual(count(6));
  });

  test('a call that is never answered times out, and the late answer is not taken for the next', {
    tags: ['slow'],
  }, async () => {
    const { service, remote } = await openRemote(target, properties());
    const { reply } = await hangCall(remote, service, 'number');
    await expect(reply).rejects.toMatchObject({ code: 15, codeName: 'lipcErrTimedOut', property: 'number' });
    const next = await hangCall(remote, service, 'fixed');
    service.recover();
    expect(await next.reply).toBe(5);
  });
});
