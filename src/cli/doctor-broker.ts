// Tries on the broker all that the daemon will send and ask for. It retains nothing and changes no value.
import { systemClock, within } from '../common/clock.js';
import { messageOf } from '../common/errors.js';
import type { Settings } from '../config/load.js';
import { type Outcome, Probe } from '../daemon/probe.js';
import { topicsOf } from '../daemon/publisher.js';
import { filtersOf, willOf } from '../daemon/route.js';
import type { Store } from '../daemon/store.js';
import { REPLAY_MS } from '../delivery/visit.js';
import {
  claimsPrefix,
  componentsOf,
  discoveryPayload,
  discoveryTopic,
  openingTopic,
} from '../home-assistant/discovery.js';
import { OPENING_SENSORS } from '../home-assistant/entities.js';
import { MAX_COVER_BYTES } from '../kindle/books.js';
import type { Identity } from '../kindle/identity.js';
import { PROPERTIES } from '../kindle/properties.js';
import { USUAL_MAX_LEVEL } from '../kindle/topics.js';
import type { Lipc } from '../lipc/lipc.js';
import { formatEndpoint } from '../mqtt/url.js';
import type { Report } from './report.js';

const USUAL_COVER_BYTES = 64 * 1024;
/** A highlight with its note. */
const LARGEST_EVENT_BYTES = 6 * 1024;
const PATIENCE_MS = 2000;

const told = (outcome: Outcome): string =>
  outcome === 'dropped' ? 'did not come back' : 'made the broker hang up';

export class BrokerCheck {
  private readonly probe: Probe;
  private readonly prefix: string;

  constructor(
    private readonly report: Report,
    private readonly settings: Settings,
    private readonly device: { identity: Identity; store: Store; lipc: Lipc | undefined },
  ) {
    this.probe = new Probe(settings);
    this.prefix = settings.device.prefix;
  }

  async run(): Promise<void> {
    const { report, probe, settings } = this;
    const reached = (): string => `reached ${formatEndpoint(settings.broker)}`;
    if (!(await report.check('broker', probe.connection.open(), reached))) return;
    if (!(await report.check('login', probe.connection.login(), () => 'accepted'))) return;
    try {
      const canPublish = await this.checkTopics();
      if (settings.homeAssistant.discovery) await this.checkDiscovery(canPublish);
      if (canPublish) await this.checkSizes();
      if (settings.broker.mode === 'persistent') await this.checkListening();
      await this.checkPrefix();
      await probe.connection.end();
    } catch (error) {
      report.line('FAIL', 'publish', messageOf(error));
    }
  }

  /** Gives whether anything can be published under the prefix and read back. */
  private async checkTopics(): Promise<boolean> {
    const { report, probe, prefix, settings } = this;
    const cure = `The broker's ACL denies publishing or reading there: allow "topic readwrite ${prefix}/#".`;
    const outcome = await probe.echo({ topic: `${prefix}/PROBE`, payload: 'doctor' });
    if (outcome !== 'taken') {
      report.line('FAIL', 'publish', `a message under ${prefix}/ ${told(outcome)}. ${cure}`);
      return false;
    }

    // The message of an unretained rule is a trigger, whatever it holds.
    const rules = settings.rules.filter(({ retain }) => retain).map(({ topic }) => topic);
    const values = await this.trueValues();
    const names = [...topicsOf(settings), ...rules];
    const troubles = await this.repeatAll(
      new Map(names.map((name) => [`${prefix}/${name}`, values[name] ?? ''])),
    );
    for (const [topic, trouble] of troubles)
      report.line('FAIL', 'publish', `${topic} ${told(trouble)}. ${cure}`);
    if (troubles.length === 0) report.line('ok', 'publish', `the broker takes every topic under ${prefix}/`);
    if ((await probe.send({ topic: `${prefix}/PROBE`, payload: '', retain: true })) !== 'taken')
      report.line(
        'FAIL',
        'retain',
        'a retained message made the broker hang up. Allow retained messages there.',
      );
    return true;
  }

  /** What may be said on a topic that has no retained value to repeat. The rest get an empty message. */
  private async trueValues(): Promise<Record<string, string | undefined>> {
    const values: Record<string, string | undefined> = { EVENT: '{}', LAST_SEEN: new Date().toISOString() };
    const reads = PROPERTIES.filter(({ topic }) => topic !== 'BOOK').map(
      async ({ topic, service, property, parse }) => {
        values[topic] = parse(await this.device.lipc?.get(service, property));
      },
    );
    await within(systemClock, PATIENCE_MS, Promise.allSettled(reads));
    return values;
  }

  /** Sends on each topic what the broker holds there already, or else the given payload. Gives what went wrong. */
  private async repeatAll(payloads: Map<string, string | undefined>): Promise<[string, Outcome][]> {
    const { probe } = this;
    const outcomes = new Map<string, Outcome>();
    for (const topic of payloads.keys()) outcomes.set(topic, await probe.subscribe(topic));
    await probe.awaitReplay(REPLAY_MS);
    for (const [topic, otherwise] of payloads) {
      const payload = probe.retained.has(topic) ? probe.retained.get(topic) : otherwise;
      if (outcomes.get(topic) === 'taken' && payload !== null && payload !== undefined)
        outcomes.set(topic, await probe.echo({ topic, payload }));
    }
    return [...outcomes].filter(([, outcome]) => outcome !== 'taken');
  }

  private async checkDiscovery(canReadBack: boolean): Promise<void> {
    const { report, probe, settings } = this;
    const { identity } = this.device;
    const folder = `${settings.homeAssistant.prefix}/device`;
    const topic = `${folder}/${identity.id}/probe`;
    let outcome = await probe.echo({ topic, payload: 'doctor' });
    if (outcome === 'taken') {
      // An empty message would remove the device, so its own topic gets only a repeat.
      const openings = OPENING_SENSORS.map(
        (name) => [openingTopic(settings, identity.id, name), '{}'] as const,
      );
      const [trouble] = await this.repeatAll(
        new Map([[discoveryTopic(settings, identity.id), undefined], ...openings]),
      );
      outcome = trouble?.[1] ?? outcome;
    }
    if (outcome !== 'taken') {
      const cure = `The broker's ACL may deny it: allow "topic readwrite ${folder}/#", or set discovery = false.`;
      report.line(canReadBack ? 'FAIL' : 'warn', 'discovery', `a message ${told(outcome)}. ${cure}`);
      return;
    }
    const offered = topicsOf(settings);
    const abilities = { has: (name: string) => offered.includes(name), maxFrontlight: USUAL_MAX_LEVEL };
    const payload = discoveryPayload(settings, identity, componentsOf(settings, identity.id, abilities));
    await this.checkSize('FAIL', 'the discovery message', topic, Buffer.byteLength(payload) + 1);
  }

  private async checkSizes(): Promise<void> {
    const { details, highlights } = this.settings.reading;
    const topic = `${this.prefix}/PROBE`;
    if (!details) return;
    if (highlights) await this.checkSize('FAIL', 'a long highlight', topic, LARGEST_EVENT_BYTES);
    if (await this.checkSize('FAIL', "a book's cover", topic, USUAL_COVER_BYTES))
      await this.checkSize('warn', 'an unusually large cover', topic, MAX_COVER_BYTES);
  }

  private async checkSize(
    mark: 'warn' | 'FAIL',
    what: string,
    topic: string,
    bytes: number,
  ): Promise<boolean> {
    const outcome = await this.probe.echo({ topic, payload: ' '.repeat(bytes) });
    if (outcome === 'taken') return true;
    const cure = "Raise the broker's limit: max_packet_size or message_size_limit in Mosquitto.";
    this.report.line(
      mark,
      'size',
      `${Math.ceil(bytes / 1024)} kB, as for ${what}, ${told(outcome)}. ${cure}`,
    );
    return false;
  }

  private async checkListening(): Promise<void> {
    const { report, probe, settings } = this;
    for (const filter of filtersOf(settings)) {
      if ((await probe.subscribe(filter)) === 'taken') report.line('ok', 'subscribe', `${filter} is granted`);
      else
        report.line('FAIL', 'subscribe', `${filter} is denied. Allow "topic read ${filter}" on the broker.`);
    }
    await report.check('will', probe.tryWill(willOf(settings)), () => 'accepted');
  }

  private async checkPrefix(): Promise<void> {
    const { probe, prefix, settings } = this;
    const { identity, store } = this.device;
    await probe.subscribe(discoveryTopic(settings, '+'));
    await probe.awaitReplay(0);
    const claims = [...probe.retained].filter(([, payload]) => claimsPrefix(String(payload), prefix));
    const rival = claims.some(([topic]) => topic !== discoveryTopic(settings, identity.id));
    const stamp = `${prefix}/LAST_SEEN`;
    const ours = claims.length > 0 || store.data.retained.includes(stamp);
    if (!rival && (ours || !probe.retained.has(stamp))) return;
    const cure = 'Give each Kindle its own, with --prefix or device.prefix.';
    this.report.line(
      'warn',
      'prefix',
      `${prefix} ${rival ? 'is' : 'may be'} another Kindle's already. ${cure}`,
    );
  }
}
