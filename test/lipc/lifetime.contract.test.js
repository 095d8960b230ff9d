import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CMD, POWERD, WIFID } from '../../src/index.ts';
import { startBus, startKindle } from '../support/bus.js';
import { scratch } from '../support/process.js';
import { hangCall, openRemote, SERVICE, startRemote } from './remote.js';
import { onEveryTarget } from './targets.js';

const CLOSED = { code: 11, codeName: 'lipcErrInvalidHandle' };
const NO_BUS = { code: 18, codeName: 'lipcErrInitDBus' };

async function expectCleanExit(remote) {
  remote.letGo();
  expect({ code: await remote.running.exited, stderr: remote.running.stderr }).toEqual({
    code: 0,
    stderr: '',
  });
}

onEveryTarget((target) => {
  test('with no bus, open fails with advice, and succeeds once there is one', async () => {
    const socket = join(scratch(), 'bus');
    const remote = await startRemote(target, { DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${socket}` });
    const message = expect.stringContaining('there is no system bus');
    await expect(remote.call('open')).rejects.toMatchObject({ ...NO_BUS, message });
    await startKindle({ bus: await startBus(socket) });
    await remote.call('open');
    expect(await remote.call('get', POWERD, 'battLevel')).toBe(87);
    await expectCleanExit(remote);
  });

  test('close rejects the calls under way and later ones, and the connection goes after the last', async () => {
    const { bus, kindle, remote } = await openRemote(target);
    const watcher = await startRemote(target, bus.env);
    await watcher.call('open');
    await watcher.call('subscribe', 'gone', 'org.freedesktop.DBus', 'NameOwnerChanged');

    const { reply } = await hangCall(remote, kindle.powerd, 'battLevel');
    const queued = remote.call('get', POWERD, 'state');
    await remote.call('close');
    await remote.call('close');
    await expect(reply).rejects.toMatchObject({ ...CLOSED, service: POWERD, property: 'battLevel' });
    await expect(queued).rejects.toMatchObject({ ...CLOSED, property: 'state' });
    await expect(remote.call('set', POWERD, 'flIntensity', 1)).rejects.toMatchObject(CLOSED);
    await expect(remote.call('subscribe', 'x', POWERD, '*')).rejects.toMatchObject(CLOSED);

    // The library's handle must outlive the call that is still using it.
    await remote.idle();
    expect(watcher.events('gone')).toEqual([]);
    kindle.powerd.recover();
    await watcher.sees('gone', 2); // A handle has two connections.
    expect(remote.notices('disconnect')).toEqual([]);
    await expectCleanExit(remote);
  });

  test('when the bus dies, the handle says so once, calls fail, and a new handle works', async () => {
    const socket = join(scratch(), 'bus');
    const { bus, kindle } = await startKindle({ bus: await startBus(socket) });
    const remote = await startRemote(target, bus.env);
    await remote.call('open');
    await remote.call('subscribe', 'old', POWERD, '*');
    const { reply } = await hangCall(remote, kindle.powerd, 'battLevel');
    await bus.stop();
    await expect(reply).rejects.toMatchObject(NO_BUS);
    await expect(remote.call('get', POWERD, 'state')).rejects.toMatchObject(NO_BUS);
    await remote.call('unsubscribe', 'old');
    await remote.idle();

    const again = await startKindle({ bus: await startBus(socket) });
    await remote.call('open');
    await remote.call('subscribe', 'new', POWERD, 'charging');
    again.kindle.setCharging(true);
    await remote.sees('new', 1);
    expect(remote.notices('disconnect')).toHaveLength(1);
    await again.bus.stop();
    await remote.until(() => remote.notices('disconnect').length === 2);
    await remote.idle();
    await expectCleanExit(remote);
  });

  test('a bus that dies in the thick of calls is noticed every time', async () => {
    const socket = join(scratch(), 'bus');
    const remote = await startRemote(target, { DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${socket}` });
    const reads = [POWERD, WIFID, CMD].flatMap((service) => Array(30).fill(['properties', service]));
    for (let round = 1; round <= 30; round++) {
      const { bus, kindle } = await startKindle({ bus: await startBus(socket) });
      await remote.call('open');
      const results = remote.call('together', reads);
      for (let call = 0; call <= round % 10; call++) await once(kindle.powerd, 'call');
      await bus.stop();
      await remote.until(() => remote.notices('disconnect').length === round);
      await results;
    }
    await expectCleanExit(remote);
  });

  test('a subscription keeps the process alive until it ends', async () => {
    const { service, remote } = await openRemote(target);
    await remote.call('subscribe', 'n', SERVICE, 'tick', ['unsubscribe', 'n']);
    remote.letGo();
    await remote.idle();
    service.send('tick');
    await expectCleanExit(remote);
    expect(remote.events('n')).toEqual([['tick']]);
  });

  test('a call keeps the process alive until it is answered', async () => {
    const { kindle, remote } = await openRemote(target);
    const { reply } = await hangCall(remote, kindle.powerd, 'battLevel');
    remote.letGo();
    await remote.idle();
    kindle.powerd.recover();
    expect(await reply).toBe(87);
    await expectCleanExit(remote);
  });

  test("a listener's exception goes to 'error' and spares the others; unhandled, it ends the process", async () => {
    const { service, remote, drain } = await openRemote(target);
    await remote.call('catchErrors');
    await remote.call('subscribe', 'thrower', SERVICE, 'tick', ['throw']);
    await remote.call('subscribe', 'other', SERVICE, 'tick');
    service.send('tick');
    service.send('tick');
    await drain();
    expect(remote.events('other')).toHaveLength(2);
    expect(remote.notices('error')).toEqual(['The listener threw.', 'The listener threw.']);

    await remote.call('open');
    await remote.call('subscribe', 'unhandled', SERVICE, 'tock', ['throw']);
    service.send('tock');
    expect(await remote.running.exited).toBe(1);
    expect(remote.running.stderr).toContain('Error: The listener threw.');
  });
});
