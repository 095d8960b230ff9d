import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { SimulatedKindle } from '../../src/simulator/kindle.ts';
import { scratch, start } from './process.js';

/** A dbus-daemon of this test's own. `env` points a liblipc at it. */
export async function startBus(socket = join(scratch(), 'bus')) {
  const address = `unix:path=${socket}`;
  const config = join(scratch(), 'bus.conf');
  writeFileSync(
    config,
    `<busconfig><listen>${address}</listen><auth>EXTERNAL</auth><policy context="default">
      <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
    </policy></busconfig>`,
  );
  const daemon = start('dbus-daemon', [`--config-file=${config}`, '--nofork', '--print-address']);
  await daemon.printed('unix:');
  return { address, env: { DBUS_SYSTEM_BUS_ADDRESS: address }, stop: () => daemon.stop() };
}

/** A simulated Kindle on a bus, a new one unless `bus` is given. */
export async function startKindle({ bus, ...options } = {}) {
  bus ??= await startBus();
  const kindle = await SimulatedKindle.start(bus.address, options);
  onTestFinished(() => kindle.stop());
  return { bus, kindle };
}
