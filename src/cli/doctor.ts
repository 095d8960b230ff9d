// Checks each link from liblipc to the broker. The report has no serial, id, user name or password.
import { existsSync } from 'node:fs';
import { messageOf, UsageError } from '../common/errors.js';
import { readIfPresent } from '../common/files.js';
import { Log } from '../common/log.js';
import { quoted } from '../common/text.js';
import { VERSION } from '../common/version.js';
import { CONFIG_PATH, loadSettings, type Settings } from '../config/load.js';
import { identify } from '../daemon/identify.js';
import { Probe } from '../daemon/probe.js';
import { Store } from '../daemon/store.js';
import { APPMGRD, POWERD, WIFID } from '../lipc/catalogue.js';
import { Lipc } from '../lipc/lipc.js';
import { formatEndpoint } from '../mqtt/url.js';
import type { Call, Command } from './command.js';
import { CONFIG_OPTIONS } from './daemon-commands.js';

class Report {
  failed = false;

  line(mark: 'ok' | 'warn' | 'FAIL', link: string, text: string): void {
    this.failed ||= mark === 'FAIL';
    console.log(`${mark.padEnd(4)} ${link}: ${text}`);
  }

  /** Prints the outcome of `work`, and gives its result, or undefined when it failed. */
  async check<T>(
    link: string,
    work: Promise<T>,
    tell: (result: T) => string,
    mark: 'warn' | 'FAIL' = 'FAIL',
  ): Promise<{ result: T } | undefined> {
    try {
      const result = await work;
      this.line('ok', link, tell(result));
      return { result };
    } catch (error) {
      this.line(mark, link, messageOf(error));
      return undefined;
    }
  }
}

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

async function checkAccess(
  report: Report,
  probe: Probe,
  settings: Settings,
  id: string,
  store: Store,
): Promise<void> {
  const { prefix } = settings.device;
  await probe.survey();
  if (await probe.echoes(`${prefix}/PROBE`))
    report.line('ok', 'publish', `a message under ${prefix}/ came back`);
  else {
    const cure = `The broker's ACL denies publishing or reading there: allow "topic readwrite ${prefix}/#".`;
    report.line('FAIL', 'publish', `a message under ${prefix}/ did not come back. ${cure}`);
  }
  const discovery = `${settings.homeAssistant.prefix}/device`;
  if (settings.homeAssistant.discovery && !(await probe.echoes(`${discovery}/${id}/probe`))) {
    report.line('warn', 'discovery', `the broker's ACL may deny it. Allow "topic readwrite ${discovery}/#".`);
  }

  const { ourDiscovery, rivalDiscovery, stateUnderPrefix } = probe.found;
  const ours = ourDiscovery || store.data.retained.includes(`${prefix}/LAST_SEEN`);
  if (rivalDiscovery || (stateUnderPrefix && !ours)) {
    const cure = 'Give each Kindle its own, with --prefix or device.prefix.';
    report.line(
      'warn',
      'prefix',
      `${prefix} ${rivalDiscovery ? 'is' : 'may be'} another Kindle's already. ${cure}`,
    );
  }
  await probe.connection.end();
}

async function checkBroker(
  report: Report,
  settings: Settings,
  call: Call,
  lipc: Lipc | undefined,
): Promise<void> {
  const store = new Store(call.optional('state-dir'), new Log());
  const { id, model, firmware = 'unknown' } = await identify(settings, store, lipc);
  if (!call.has('only')) report.line('ok', 'device', `${model}, firmware ${firmware}`);
  const probe = new Probe(settings, id);
  const { connection } = probe;
  if (!(await report.check('broker', connection.open(), () => `reached ${formatEndpoint(settings.broker)}`)))
    return;
  if (!(await report.check('login', connection.login(), () => 'accepted'))) return;
  await checkAccess(report, probe, settings, id, store).catch((error: unknown) =>
    report.line('FAIL', 'publish', messageOf(error)),
  );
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
  if (only === 'lipc') return Number(report.failed);

  const path = call.optional('config') ?? (existsSync(CONFIG_PATH) ? CONFIG_PATH : undefined);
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
