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
import { BrokerCheck } from './doctor-broker.js';
import { Report } from './report.js';

async function checkLipc(report: Report, opening: Promise<Lipc>, thorough: boolean): Promise<void> {
  const lipc = (await report.check('liblipc', opening, () => 'the addon loads and the bus answers'))?.result;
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

async function checkBroker(
  report: Report,
  settings: Settings,
  call: Call,
  lipc: Lipc | undefined,
): Promise<void> {
  const store = new Store(call.optional('state-dir'), new Log());
  const identity = await identify(settings, store, lipc);
  const { model, firmware = 'unknown' } = identity;
  if (!call.has('only')) report.line('ok', 'device', `${model}, firmware ${firmware}`);
  await new BrokerCheck(report, settings, { identity, store, lipc }).run();
}

async function doctor(call: Call): Promise<number> {
  const only = call.optional('only');
  if (only !== undefined && only !== 'lipc' && only !== 'broker')
    throw new UsageError('--only takes lipc or broker.');
  const report = new Report();
  if (!only) {
    const kernel = readIfPresent('/proc/sys/kernel/osrelease').trim() || process.platform;
    const system = `${VERSION}, Node ${process.version}, ${process.arch}, kernel ${kernel}`;
    report.line('ok', 'kindle-mqtt', `${system}, clock ${new Date().toISOString()}`);
  }
  const opening = Lipc.open();
  const lipc = await opening.catch(() => undefined);
  if (only !== 'broker') await checkLipc(report, opening, !only);
  if (!only) await checkBookSources(report, lipc);
  if (only === 'lipc') return Number(report.failed);

  const path =
    call.optional('config') ?? (existsSync(await pathInUse(CONFIG_PATH)) ? CONFIG_PATH : undefined);
  if (path === undefined) {
    report.line(
      only ? 'FAIL' : 'warn',
      'config',
      'there is none, so no broker was checked. Give --config FILE.',
    );
    return Number(report.failed);
  }
  const summary = ({ broker, rules }: Settings): string =>
    `valid: ${broker.mode}, QoS ${broker.qos}, ${rules.length} rule(s)`;
  const settings = (await report.check('config', loadSettings(path), summary))?.result;
  if (!settings) return 2;
  for (const warning of warningsOf(settings)) report.line('warn', 'config', warning);
  await checkBroker(report, settings, call, lipc);
  return Number(report.failed);
}

export const doctorCommand: Command = {
  name: 'doctor',
  operands: [],
  summary: 'Check each link from liblipc to the broker, and print a report that is safe to share',
  options: { ...CONFIG_OPTIONS, only: { value: 'lipc|broker', help: 'Check just that half' } },
  run: doctor,
};
