import { access } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../common/errors.js';
import { replaceFile } from '../common/files.js';
import type { Log } from '../common/log.js';
import { VERSION } from '../common/version.js';
import type { Settings } from '../config/load.js';
import { Lipc } from '../lipc/lipc.js';
import { formatEndpoint } from '../mqtt/url.js';
import { Daemon } from './daemon.js';
import { SettingsSource } from './settings-source.js';
import { systemWorld } from './world.js';

/** A file of this name beside the config switches the service off. Windows hides the .txt that Notepad adds. */
const OFF_SWITCHES = ['DISABLE', 'DISABLE.txt'];
/** This file in the state folder tells the service's scripts of the off switch while the USB drive is away. */
const SEEN_OFF = 'switched-off';
const STEPPED_ASIDE = 75;

export interface RunOptions {
  configPath: string;
  stateDir?: string;
  /** Fall back on the last good config at start, and obey the off switch. */
  service?: boolean;
  /** End when the USB drive, which holds this program, is about to go. */
  stepAside?: boolean;
  /** Gets the process's number once the daemon is up. */
  readyFile?: string;
  /** Gets one line that says when the broker last took a message, or why it does not. */
  statusFile?: string;
  log: Log;
}

interface Ending {
  code: number;
  reason: string;
}

function destinationOf({ broker, device }: Settings): string {
  return `the broker ${formatEndpoint(broker)} and the prefix ${device.prefix}`;
}

function exists(path: string): Promise<boolean> {
  return new Promise((resolve) => access(path, (error) => resolve(!error)));
}

async function switchedOff(configPath: string): Promise<boolean> {
  return (await Promise.all(OFF_SWITCHES.map((name) => exists(join(dirname(configPath), name))))).includes(
    true,
  );
}

/** Leaves a file for the service's scripts. A full disk is no reason to crash. */
function writeForScripts(path: string, text: string, log: Log): void {
  try {
    replaceFile(path, text);
  } catch (error) {
    log.say('warn', `Cannot write ${path}: ${messageOf(error)}`);
  }
}

/** Runs `work` for each call, but never twice at once. The calls that come during one run share the next. */
function oneAtATime<T>(work: () => Promise<T>): () => Promise<T> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  return () => {
    next ??= running.then(() => {
      next = undefined;
      return work();
    });
    running = next.catch(() => {});
    return next;
  };
}

/** The daemon as a process: its files, its signals and its exit code. */
export async function runDaemon({
  configPath,
  stateDir,
  service,
  stepAside,
  readyFile,
  statusFile,
  log,
}: RunOptions): Promise<number> {
  let end: (code: number, reason: string) => void = () => {};
  let ending: Ending | undefined;
  const ended = new Promise<Ending>((resolve) => {
    end = (code, reason) => {
      ending ??= { code, reason };
      resolve(ending);
    };
  });
  const crash = (error: unknown): void => end(1, messageOf(error));
  const obeysOffSwitch = async (): Promise<boolean> => {
    if (service && (await switchedOff(configPath))) {
      if (stateDir) writeForScripts(join(stateDir, SEEN_OFF), '', log);
      end(0, 'the off switch is beside the config file.');
    }
    return ending !== undefined;
  };

  const source = new SettingsSource(
    configPath,
    service && stateDir ? join(stateDir, 'last-good.toml') : undefined,
    log,
  );
  let daemon: Daemon | undefined;
  let lipc: Lipc | undefined;
  const reloadNow = oneAtATime(async () => {
    await started;
    const settings = (await obeysOffSwitch()) ? undefined : await source.changed();
    if (settings && !ending) {
      log.level = settings.logLevel;
      log.say('info', `New settings, with ${destinationOf(settings)}.`);
      await daemon?.apply(settings);
    }
    return source.isReadable;
  });
  const reloadOrCrash = (): Promise<unknown> => reloadNow().catch(crash);
  const reload = (): void => void reloadOrCrash();
  const driveIsHere = (): Promise<boolean> => exists(dirname(configPath));
  // The drive is often not back yet when the cable comes out, which deserves no warning.
  const reloadConfig = async (): Promise<boolean> =>
    (await driveIsHere()) && (await reloadOrCrash()) === true;
  const ownDrive = stepAside
    ? {
        isHere: driveIsHere,
        stepAside: () => end(STEPPED_ASIDE, 'the USB drive is about to be unmounted.'),
      }
    : undefined;

  const start = async (): Promise<void> => {
    if (await obeysOffSwitch()) return;
    // The bus opens on a thread of its own while the config is read. A bad config is the first thing to report.
    const loading = source.first();
    const connecting = Lipc.open();
    connecting.catch(() => {});
    const settings = await loading;
    log.level = settings.logLevel;
    lipc = await connecting;
    lipc
      .on('error', crash)
      .on('disconnect', () => end(1, 'the system bus has gone. Start again once it is back.'));

    const world = await systemWorld(settings, lipc, stateDir, log);
    if (ending) return;
    const processParts = { statusFile, reloadConfig, ownDrive, ownsProcess: true };
    daemon = new Daemon({ ...world, ...processParts }, settings, reload);
    lipc.on('overflow', (count) => {
      log.noisy(`${count} LIPC events came too fast and were dropped. Reading the state again.`);
      daemon?.readAll();
    });
    await daemon.start();
    if (readyFile && !ending) writeForScripts(readyFile, `${process.pid}\n`, log);
    log.say('info', `kindle-mqtt ${VERSION} has started, with ${destinationOf(settings)}.`);
  };

  process.on('SIGHUP', reload);
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => end(0, `${signal}.`));
  const started = start();
  await Promise.race([started, ended]);
  const { code, reason } = await ended;
  log.say(code === 1 ? 'error' : 'info', `Stopping: ${reason}`);
  await daemon?.stop();
  lipc?.close();
  return code;
}
