// What each of the page's calls does.
import type { Settings } from '../config/load.js';
import { warningsOf } from '../config/warnings.js';
import { isLocalName } from '../deploy/config-edit.js';
import type { ConfigFile, Draft } from './config-file.js';
import type { DaemonControl } from './daemon-control.js';
import { fieldError, RequestError } from './errors.js';
import { checkForm } from './form.js';
import { readLiveState, type StateSources } from './live-state.js';
import type { MulticastDns } from './mdns.js';
import type { Finding } from './protocol.js';
import type { Handlers } from './server.js';
import type { Session } from './session.js';

/** The checks of the `doctor` command. */
export interface Doctor {
  checkBroker(settings: Settings): Promise<Finding[]>;
  /** The whole report, for the saved config. */
  report(): Promise<string>;
}

export interface PageParts {
  session: Session;
  configFile: ConfigFile;
  daemon: DaemonControl;
  doctor: Doctor;
  mdns: Pick<MulticastDns, 'resolve' | 'findHomeAssistant'>;
  stateSources: StateSources;
}

/** Turns the form into a config that is not saved yet, with what the owner should know about it. */
async function draftOf(
  { configFile, mdns }: PageParts,
  body: Record<string, unknown>,
): Promise<{ draft: Draft; findings: Finding[] }> {
  const form = checkForm(body);
  const findings: Finding[] = [];
  const localName = isLocalName(form.broker.host) ? form.broker.host : undefined;
  if (localName) {
    const address = await mdns.resolve(localName);
    if (address === undefined)
      throw fieldError('broker', `Nothing on this network answers to ${localName}. Type its IP address.`);
    form.broker.host = address;
    const text = `A Kindle cannot look up ${localName} by itself, so its address, ${address}, is used. Reserve that in your router.`;
    findings.push({ mark: 'ok', link: 'address', text });
  }
  const draft = await configFile.draft(form, localName);
  for (const text of warningsOf(draft.settings)) findings.push({ mark: 'warn', link: 'config', text });
  return { draft, findings };
}

export function createHandlers(parts: PageParts): Handlers {
  const { session, configFile, daemon, doctor, mdns, stateSources } = parts;
  let busy = false;
  /** Two saves must not interleave, and a Kindle has no memory for many tests at once. */
  const oneAtATime =
    <T>(work: (body: Record<string, unknown>) => Promise<T>) =>
    async (body: Record<string, unknown>): Promise<T> => {
      if (busy) throw new RequestError(429, 'The Kindle is still busy with the last request. Try again.');
      busy = true;
      try {
        return await work(body);
      } finally {
        busy = false;
      }
    };

  return {
    settings: () => configFile.read(),
    state: () => readLiveState(stateSources, daemon.find() !== undefined),
    discover: () => mdns.findHomeAssistant(),
    test: oneAtATime(async (body) => {
      const { draft, findings } = await draftOf(parts, body);
      return { findings: [...findings, ...(await doctor.checkBroker(draft.settings))] };
    }),
    save: oneAtATime(async (body) => {
      const { draft, findings } = await draftOf(parts, body);
      await configFile.save(draft);
      findings.push(await daemon.applySettings());
      return { findings, saved: await configFile.read() };
    }),
    report: oneAtATime(async () => ({ text: await doctor.report() })),
    async done() {
      session.end('Done was tapped');
      return {};
    },
  };
}
