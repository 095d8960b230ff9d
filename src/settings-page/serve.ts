// The settings page as a process: it listens, says where, and ends by itself.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { resolve } from 'node:path';
import { systemClock, within } from '../common/clock.js';
import { systemCode } from '../common/errors.js';
import { replaceFile } from '../common/files.js';
import { PASSWORD_PATH } from '../deploy/config-edit.js';
import { POWERD, VOLUMD } from '../lipc/catalogue.js';
import type { Lipc } from '../lipc/lipc.js';
import { ConfigFile } from './config-file.js';
import { DaemonControl } from './daemon-control.js';
import { createHandlers, type Doctor } from './handlers.js';
import { type ListenAddress, listenAddress } from './listen-address.js';
import { MulticastDns } from './mdns.js';
import { drawScreen, groupedCode, screenSize } from './screen/picture.js';
import { createPageServer } from './server.js';
import { Session } from './session.js';

const USB_DRIVE = '/mnt/us/';
const KEEP_AWAKE_INTERVAL_MS = 15_000;
/** The time that an answer on its way, such as the one to Done, gets when the page ends. */
const LAST_ANSWER_MS = 500;

export interface PageOptions {
  configPath: string;
  /** The page as the build has made it, with its style and script inside. */
  htmlPath: string;
  doctor: Doctor;
  /** Absent on a computer. */
  lipc?: Lipc;
  listen?: string;
  logFile?: string;
  statusFile?: string;
  serviceScript?: string;
  /** Gets the picture for the Kindle's screen, whose size is `screen`. */
  pictureFile?: string;
  screen?: string;
}

/** Gives a function that restarts the Kindle's idle timer, as a touch does. The power button still works. */
function keepAwake(lipc: Lipc | undefined): () => void {
  let lastTime = Number.NEGATIVE_INFINITY;
  return () => {
    if (systemClock.now() - lastTime < KEEP_AWAKE_INTERVAL_MS) return;
    lastTime = systemClock.now();
    lipc?.set(POWERD, 'touchScreenSaverTimeout', 1).catch(() => {});
  };
}

async function endWithKindle(lipc: Lipc, session: Session): Promise<void> {
  const asleep = (): void => session.end('the Kindle went to sleep');
  const busLost = (): void => session.end('the system bus has gone');
  lipc.on('error', busLost).on('disconnect', busLost);
  await Promise.all([
    lipc.subscribe(POWERD, 'goingToScreenSaver', asleep),
    // A page that was started over SSH can begin with the screen already off.
    lipc.subscribe(POWERD, 'readyToSuspend', asleep),
    // The config is on the USB drive, and on some Kindles Node is too.
    lipc.subscribe(VOLUMD, 'userstoreIsLikelyToUnMount', () => session.end('the USB cable was plugged in')),
  ]);
}

/** Gives the port. */
async function listen(server: Server, { host, port }: ListenAddress): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cure =
      systemCode(error) === 'EADDRINUSE'
        ? 'Another program uses that port. End it, or choose another port.'
        : 'Check that the address belongs to this machine.';
    throw new Error(`Cannot listen on ${host}:${port} (${systemCode(error)}). ${cure}`);
  }
  return (server.address() as AddressInfo).port;
}

/** Serves the page until it ends. The first line that it prints is the address that opens the page. */
export async function servePage(options: PageOptions): Promise<void> {
  const { lipc, doctor, pictureFile } = options;
  const address = listenAddress(options.listen);
  const size = screenSize(options.screen);
  const html = readFileSync(options.htmlPath, 'utf8');
  const config = resolve(options.configPath);
  const password = config.startsWith(USB_DRIVE) ? PASSWORD_PATH : `${config}.password`;

  const session = new Session(systemClock, keepAwake(lipc));
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'])
    process.on(signal, () => session.end(`it got ${signal}`));
  if (lipc) await endWithKindle(lipc, session);
  const handlers = createHandlers({
    session,
    doctor,
    configFile: new ConfigFile({ config, password }),
    daemon: new DaemonControl(config, options.serviceScript),
    mdns: new MulticastDns(address.shownHost, address.port),
    stateSources: options,
  });
  const server = createPageServer(html, session, handlers);
  const shortAddress = `${address.shownHost}:${await listen(server, address)}`;
  // A browser does not send what follows the #, and the page removes it from the address bar.
  const url = `http://${shortAddress}/#${session.code}`;
  if (pictureFile) replaceFile(pictureFile, drawScreen({ url, shortAddress, code: session.code }, size));
  console.log(
    `${url}\nOr open ${shortAddress} in a browser, and type the code ${groupedCode(session.code)}.`,
  );

  const reason = await session.ended;
  await within(systemClock, LAST_ANSWER_MS, new Promise((closed) => server.close(closed)));
  console.log(`The settings page has ended: ${reason}.`);
}
