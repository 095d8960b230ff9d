// The `settings` command's work, and the entry of settings.cjs on the Kindle.
import { join } from 'node:path';
import { Lipc } from '../lipc/lipc.js';
import type { Doctor } from '../settings-page/handlers.js';
import { servePage } from '../settings-page/serve.js';
import type { Call } from './command.js';
import { runDoctor } from './doctor.js';
import { checkBroker } from './doctor-broker.js';
import { formatFinding } from './report.js';

export async function runSettings(call: Call, pageFolder: string): Promise<void> {
  const [configPath, stateDir] = [call.required('config'), call.optional('state-dir')];
  // The page also works without LIPC, and its report then says what is missing.
  const lipc = await Lipc.open().catch(() => undefined);
  const doctor: Doctor = {
    checkBroker: (settings) => checkBroker(settings, { stateDir, lipc }),
    report: async () =>
      (await runDoctor({ configPath, stateDir, lipc })).findings.map(formatFinding).join('\n'),
  };
  await servePage({
    configPath,
    htmlPath: join(pageFolder, 'settings.html'),
    doctor,
    lipc,
    listen: call.optional('listen'),
    logFile: call.optional('log-file'),
    statusFile: call.optional('status-file'),
    serviceScript: call.optional('service-script'),
    pictureFile: call.optional('picture'),
    screen: call.optional('screen'),
  });
}
