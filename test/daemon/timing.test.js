// When things happen, in virtual time.
import { expect, test } from 'vitest';
import { POWERD } from '../../src/lipc/catalogue.ts';
import { fakeWorld, quietWorld, settingsOf } from './fake-world.js';

const HOUR = 3_600_000;
const gaps = (links) => links.slice(1).map(({ at }, index) => Math.round((at - links[index].at) / 100) / 10);

test('with the screen off no timer runs and nothing is read, and with it on, polls find changes', async () => {
  const { kindle, clock, lipc, pass, retained } = await quietWorld();
  expect(clock.own).toBe(0);
  await pass(HOUR);
  expect(lipc.calls).toEqual([]);

  kindle.wake();
  await pass(1000);
  kindle.powerd.set('currentAmberLevel', 7);
  await pass(15_000);
  expect(retained('WARMTH')).toBe('7');
  expect(lipc.calls.filter((member) => member.startsWith('set'))).toEqual([]);
});

test('retries back off to a minute with one line of log, and Wi-Fi or a wake cuts that short', async () => {
  const { kindle, network, pass, lines, retained } = await quietWorld();
  network.mode = 'refused';
  kindle.setBattery(50);
  await pass(200_000);
  expect(gaps(network.links)).toEqual([0.5, 1, 2, 4, 8, 16, 32, 60, 60]);
  expect(lines.filter((line) => line.includes('Refused'))).toHaveLength(1);

  for (const step of ['joinWifi', 'resume']) {
    await pass(200_000);
    const attempts = network.links.length;
    kindle[step]();
    await pass(1);
    expect(network.links.length).toBeGreaterThan(attempts);
  }
  await pass(200_000);
  network.mode = 'up';
  kindle.setBattery(49);
  await pass(1100);
  expect(retained('BATTERY_STATE')).toBe('49');
});

test('a refused login is retried every five minutes, whatever changes', async () => {
  const { kindle, network, pass, lines } = await quietWorld();
  network.mode = 'denied';
  for (let minute = 0; minute < 16; minute++) {
    kindle.setBattery(minute);
    await pass(60_000);
  }
  expect(gaps(network.links)).toEqual([300, 300, 300]);
  expect(lines.filter((line) => line.includes('refused'))).toHaveLength(1);
});

test('a handshake that started before Wi-Fi starts over when Wi-Fi comes', async () => {
  const { kindle, network, pass, retained } = await quietWorld();
  network.mode = 'blackhole';
  kindle.wake();
  await pass(1500);
  network.mode = 'up';
  kindle.joinWifi();
  await pass(50);
  expect(retained('SCREEN_STATE')).toBe('1');
});

test('a wake does not repeat "screen off" before "screen on"', async () => {
  const { kindle, pass, values } = await quietWorld();
  kindle.suspend();
  await pass(1000);
  kindle.resume(5);
  await pass(130);
  kindle.wake();
  await pass(5000);
  expect(values('SCREEN_STATE')).toEqual(['1', '0', '1']);
  expect(values('BATTERY_STATE')).toEqual(['87', '87']);
});

test('history is bounded in count and age, and each drop is logged', async () => {
  const { kindle, network, pass, lines, events } = await quietWorld();
  network.mode = 'refused';
  for (let count = 0; count < 300; count++) kindle.setCharging(count % 2 === 0);
  await pass(1000);
  network.mode = 'up';
  await pass(5000);
  expect(
    events()
      .slice(1)
      .map(({ seq }) => seq),
  ).toEqual(Array.from({ length: 200 }, (_, index) => index + 102));
  expect(lines.join('')).toContain('Dropped 100 unsent event(s): EVENT seq 2 to 101.');

  network.mode = 'refused';
  kindle.setCharging(true);
  await pass(1000);
  network.mode = 'up';
  kindle.resume(25 * 3600);
  await pass(5000);
  expect(events().at(-1).seq).toBe(301);
  expect(lines.join('')).toContain('EVENT seq 302 to 302');
});

test('a flood that outruns the broker stays within the backlog, and ends in the right state', async () => {
  const { kindle, daemon, pass, retained, lines } = await quietWorld();
  let most = 0;
  for (let count = 0; count <= 12_000; count++) {
    kindle.setCharging(count % 2 === 0);
    most = Math.max(most, daemon.outbox.backlog.count);
  }
  await pass(10_000);
  expect(most).toBe(10_000);
  expect(retained('CHARGING')).toBe('1');
  expect(lines.join('')).toMatch(/EVENT seq 2 to \d+/);
});

test('messages go right behind CONNECT, until a broker dislikes that', async () => {
  const { kindle, network, pass, retained } = await quietWorld();
  const sendFive = async () => {
    network.links.length = 0;
    for (let level = 0; level < 5; level++) {
      kindle.setBattery(level);
      await pass(300);
      expect(retained('BATTERY_STATE')).toBe(String(level));
    }
    return network.links.map(({ early }) => Number(early)).join('');
  };
  expect(await sendFive()).toBe('11111');
  network.strict = true;
  expect(await sendFive()).toBe('1010000');

  const fresh = await fakeWorld({ prepare: (world) => Object.assign(world.network, { strict: true }) });
  await fresh.pass(5000);
  expect(fresh.network.links.filter(({ early }) => early)).toHaveLength(1);
  expect(fresh.retained('SCREEN_STATE')).toBe('1');
});

test('a property that the model lacks gives no topic, one line of log, and is not polled', async () => {
  const { pass, lipc, lines, values } = await fakeWorld({ lacks: ['currentAmberLevel'] });
  await pass(60_000);
  lipc.calls.length = 0;
  await pass(HOUR);
  expect(lipc.calls).toContain('getflIntensityInt');
  expect(lipc.calls).not.toContain('getcurrentAmberLevelInt');
  expect(values('WARMTH')).toEqual([]);
  expect(lines).toEqual([
    expect.stringContaining('info com.lab126.powerd has no readable currentAmberLevel'),
  ]);
});

test('a service that denies its properties while it starts is asked again', async () => {
  const { kindle, pass, retained } = await fakeWorld({ absent: [POWERD] });
  kindle.sleep();
  await pass(HOUR);
  kindle.powerd.failure = 8;
  await kindle.powerd.join();
  await pass(5000);
  kindle.powerd.failure = undefined;
  await pass(5000);
  expect([retained('BATTERY_STATE'), retained('WARMTH')]).toEqual(['87', '0']);
});

test('a service that hangs for long is warned of once, and fills in afterwards', async () => {
  const { kindle, pass, retained, lines } = await fakeWorld({
    prepare: (world) => world.kindle.appmgrd.hang(),
  });
  await pass(HOUR);
  expect(retained('APP')).toBeUndefined();
  kindle.appmgrd.recover();
  await pass(30_000);
  expect(retained('READING')).toBe('0');
  expect(lines).toHaveLength(1);
});

test('a held connection is pinged, and a dead one is noticed and replaced', async () => {
  const { network, pass, values } = await fakeWorld({ settings: settingsOf('mode = "persistent"') });
  await pass(1000);
  const [link] = network.links;
  const writes = link.writes;
  await pass(601_000);
  expect([network.links.length, link.writes - writes]).toEqual([1, 20]);

  network.killLinks();
  await pass(42_000);
  expect(network.open).toEqual([network.links[1]]);
  expect(values('CONNECTED')).toEqual(['1', '1', '1', '0', '1']);
});

test('commands are limited to a burst of ten, and then two a second', async () => {
  const settings = settingsOf('mode = "persistent"\n[control]\nallow = ["warmth"]');
  const { network, pass, lipc, lines } = await fakeWorld({ settings });
  await pass(1000);
  const flood = async () => {
    for (let count = 0; count < 100; count++) network.deliver('KINDLE/WARMTH/set', '5');
    await pass(1000);
    return lipc.calls.splice(0).filter((member) => member.startsWith('set')).length;
  };
  expect([await flood(), await flood(), await flood()]).toEqual([10, 2, 2]);
  expect(lines).toHaveLength(31);
});

test('a DISCONNECT that is lost leaves no will behind to say CONNECTED 0 later', async () => {
  const { kindle, network, pass, retained } = await fakeWorld({
    settings: settingsOf('mode = "persistent"'),
  });
  await pass(1000);
  kindle.sleep();
  // Two batches and their answers get through, and nothing after them.
  await pass(23);
  network.killLinks();
  await pass(5000);
  expect(network.links).toHaveLength(2);
  expect([network.session, retained('CONNECTED')]).toEqual([undefined, '1']);
});
