// Checks each link from liblipc to the broker. The report has no serial, id, user name, password or book.
import { existsSync } from 'node:fs';
import { UsageError } from '../common/errors.js';
import { readIfPresent } from '../common/files.js';
import { Log } from '../common/log.js';
import { quoted } from '../common/text.js';
import { VERSION } from '../common/version.js';
import { CONFIG_PATH, loadSettings, type Settings } from '../config/load.js';
import { pathInUse } from '../config/read.js';
import { warningsOf } from '../config/warnings.js';
import { identify } from '../daemon/identify.js';
import { Store } from '../daemon/store.js';
import { APPMGRD, POWERD, WIFID } from '../lipc/catalogue.js';
import { Lipc } from '../lipc/lipc.js';
import type { Call, Command } from './command.js';
import { CONFIG_OPTIONS } from './daemon-commands.js';
import { checkBookSources } from './doctor-books.js';
import { type CheckOptions, checkBroker } from './doctor-broker.js';
import { type Finding, formatFinding, Report } from './report.js';

async function checkLipc(report: Report, pendingLipc: Promise<Lipc>, thorough: boolean): Promise<void> {
  const lipc = (await report.check('liblipc', pendingLipc, () => 'the addon loads and the bus answers'))
    ?.result;
  if (!lipc) return;
  await report.check('powerd', lipc.get(POWERD, 'battLevel'), (level) => `battLevel is ${level}`);
  if (!thorough) return;
  await report.check(
    'screen',
    lipc.get(POWERD, 'state'),
    (state) => `state is ${quoted(state.trim())}`,
    'warn',
  );
  await report.check(
    'wifid',
    lipc.get(WIFID, 'cmState'),
    (state) => `cmState is ${quoted(state.trim())}`,
    'warn',
  );
  await report.check(
    'appmgrd',
    lipc.get(APPMGRD, 'activeApp'),
    (app) => `activeApp is ${quoted(app)}`,
    'warn',
  );
}

export interface DoctorOptions extends CheckOptions {
  /** Without it, the installed config file is checked, if there is one. */
  configPath?: string;
  only?: 'lipc' | 'broker';
}

/** Checks the config file and its broker. Gives false when the file is invalid. */
async function checkConfig(
  report: Report,
  { configPath, stateDir, lipc, only }: DoctorOptions,
): Promise<boolean> {
  const path = configPath ?? (existsSync(await pathInUse(CONFIG_PATH)) ? CONFIG_PATH : undefined);
  if (path === undefined) {
    report.add(
      only ? 'FAIL' : 'warn',
      'config',
      'there is none, so no broker was checked. Give --config FILE.',
    );
    return true;
  }
  const summary = ({ broker, rules }: Settings): string =>
    `valid: ${broker.mode}, QoS ${broker.qos}, ${rules.length} rule(s)`;
  const settings = (await report.check('config', loadSettings(path), summary))?.result;
  if (!settings) return false;
  for (const warning of warningsOf(settings)) report.add('warn', 'config', warning);
  if (!only) {
    const { model, firmware = 'unknown' } = await identify(settings, new Store(stateDir, new Log()), lipc);
    report.add('ok', 'device', `${model}, firmware ${firmware}`);
  }
  const onFinding = ({ mark, link, text }: Finding): void => report.add(mark, link, text);
  await checkBroker(settings, { stateDir, lipc, onFinding });
  return true;
}

/** Makes the whole report, and prints nothing. Without `lipc`, it opens the bus itself. */
export async function runDoctor(options: DoctorOptions): Promise<{ findings: Finding[]; exitCode: number }> {
  const { only } = options;
  const report = new Report(options.onFinding);
  if (!only) {
    const kernel = readIfPresent('/proc/sys/kernel/osrelease').trim() || process.platform;
    const system = `${VERSION}, Node ${process.version}, ${process.arch}, kernel ${kernel}`;
    report.add('ok', 'kindle-mqtt', `${system}, clock ${new Date().toISOString()}`);
  }
  const pendingLipc = options.lipc ? Promise.resolve(options.lipc) : Lipc.open();
  const lipc = await pendingLipc.catch(() => undefined);
  if (only !== 'broker') await checkLipc(report, pendingLipc, !only);
  if (!only) await checkBookSources(report, lipc);
  const configIsValid = only === 'lipc' || (await checkConfig(report, { ...options, lipc }));
  return { findings: report.findings, exitCode: configIsValid ? Number(report.failed) : 2 };
}

async function doctor(call: Call): Promise<number> {
  const only = call.optional('only');
  if (only !== undefined && only !== 'lipc' && only !== 'broker')
    throw new UsageError('--only takes lipc or broker.');
  const { exitCode } = await runDoctor({
    configPath: call.optional('config'),
    stateDir: call.optional('state-dir'),
    only,
    onFinding: (finding) => console.log(formatFinding(finding)),
  });
  return exitCode;
}

export const doctorCommand: Command = {
  name: 'doctor',
  operands: [],
  summary: 'Check each link from liblipc to the broker, and print a report that is safe to share',
  options: { ...CONFIG_OPTIONS, only: { value: 'lipc|broker', help: 'Check just that half' } },
  run: doctor,
};
